// Package page lays text, tables and charts out as one HTML file that needs no
// script and no network. Every string is shown as text.
package page

import (
	"bytes"
	_ "embed"
	"html/template"
	"math"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Page is a document.
type Page struct {
	Title    string // for the browser, and above the headline
	Headline string
	Opening  []Block
	Contents bool // whether links to the sections follow the opening
	Sections []Section
	Footer   string
}

// Section is a part of a page that links can lead to.
type Section struct {
	ID, Title string
	Blocks    []Block
}

// Block shows those of its fields that are set, in this order.
type Block struct {
	Heading string
	Text    string
	List    []string
	Tableau *tableau.Tableau
	Weights []Weights // shown with the tableau
	Table   *Table
	Note    string // in small print
	Figures []Figure
	Code    string
	// Folded, if set, hides all of it behind this line until the reader asks.
	Folded string
}

// Table fits a phone if it is of prose, or has at most four columns.
type Table struct {
	Header []string
	Rows   [][]Cell
	// Prose wraps the cells, and on a phone makes a card of each row.
	Prose bool
}

// Weights are labelled rows of coefficients.
type Weights struct {
	Title  string
	Labels []string
	Rows   [][]float64
}

// Cell is an entry of a table.
type Cell struct {
	Text string
	Note string // in small print below
	Link string // a relative address
	Tone Tone
}

// Tone makes a badge of a cell.
type Tone string

// The tones.
const (
	Good Tone = "good"
	Bad  Tone = "bad"
)

// Add appends a row of plain cells.
func (t *Table) Add(texts ...string) {
	row := make([]Cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	t.Rows = append(t.Rows, row)
}

// Figure is a chart with its words.
type Figure struct {
	Title, Caption string
	Shaded         string // what the chart's shaded range is
	Chart          chart.Chart
}

// Number writes a measured value to three digits.
func Number[T ~float64](x T) string {
	if !(math.Abs(float64(x)) <= math.MaxFloat64) {
		return "∞"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(float64(x), 'g', 3, 64), 64)
	return strings.NewReplacer("e-0", "e−", "e+0", "e", "e+", "e", "-", "−").Replace(strconv.FormatFloat(rounded, 'g', -1, 64))
}

var (
	//go:embed page.html
	source string
	//go:embed page.css
	style string

	layout = template.Must(template.New("page").Funcs(template.FuncMap{
		"style": func() template.CSS { return template.CSS(style) },
		// The pictures escape their own text.
		"svg": func(picture interface{ SVG() string }) template.HTML { return template.HTML(picture.SVG()) },
		"coefficient": func(decimals int, x float64) string {
			return strings.Replace(strconv.FormatFloat(x, 'f', decimals, 64), "-", "−", 1)
		},
	}).Parse(source))
)

// HTML returns the file.
func (p *Page) HTML() ([]byte, error) {
	var out bytes.Buffer
	err := layout.Execute(&out, p)
	return bytes.ToValidUTF8(out.Bytes(), []byte("\uFFFD")), err
}
