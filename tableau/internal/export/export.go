// Package export writes a Runge–Kutta method as source code for other solvers.
// Each format is a file in templates, or two if methods with memory need their own, run on a Method.
package export

import (
	"bytes"
	"embed"
	"fmt"
	gofmt "go/format"
	"io"
	"slices"
	"strings"
	"text/template"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

//go:embed templates
var templates embed.FS

var functions = template.FuncMap{
	"add":     func(i, j int) int { return i + j },
	"upper":   strings.ToUpper,
	"number":  number,
	"list":    list,
	"join":    join,
	"time":    stageTime,
	"odeint":  odeintSum,
	"tex":     texNumber,
	"texNode": texNode,
}

// Formats lists the formats that Write knows.
func Formats() []string {
	return []string{"c", "go", "python", "scipy", "sundials", "boost", "julia", "diffrax", "latex"}
}

// Write writes the whole export, or nothing if it cannot be made.
func Write(w io.Writer, format string, method Method) error {
	format = strings.ToLower(format)
	if !slices.Contains(Formats(), format) {
		return unknownFormat(format)
	}
	name, err := method.templateFor(format)
	if err != nil {
		return err
	}
	if format == "diffrax" {
		if err := method.checkForDiffrax(); err != nil {
			return err
		}
	}
	layout, err := template.New(name).Funcs(functions).ParseFS(templates, "templates/"+name)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := layout.Execute(&out, method); err != nil {
		return err
	}
	code := out.Bytes()
	if format == "go" {
		code, err = gofmt.Source(code)
		if err != nil {
			return err
		}
	}
	_, err = w.Write(code)
	return err
}

func unknownFormat(format string) error {
	remedy := "choose one of " + strings.Join(Formats(), ", ")
	if nearest, ok := textio.Nearest(format, Formats()); ok {
		remedy = fmt.Sprintf("did you mean %q? Otherwise %s", nearest, remedy)
	}
	return fault.Inputf("unknown export format %q; %s", textio.Shorten(format), remedy)
}
