package chart

import (
	"bytes"
	"fmt"
	"math"
	"regexp"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	prelude   = regexp.MustCompile(`(?s)^.*?<svg [^>]*(viewBox="0 0 (\d+) (\d+)")[^>]*>`)
	fontStyle = regexp.MustCompile(`\s*style="font-family:[^"]*?(font-size:)`)
	textTag   = regexp.MustCompile(`<text `)
)

// picture embeds no font. Each label is instead given the width that it was laid out with, to which
// a browser fits whatever font it has.
func picture(w, h vg.Length, paint func(draw.Canvas)) string {
	canvas := &svgCanvas{Canvas: vgsvg.New(w, h)}
	paint(draw.New(canvas))
	var file bytes.Buffer
	_, _ = canvas.WriteTo(&file) // a Buffer never fails
	widths := canvas.widths
	svg := textTag.ReplaceAllStringFunc(file.String(), func(tag string) string {
		width := widths[0]
		widths = widths[1:]
		return fmt.Sprintf(`%stextLength="%.1f" lengthAdjust="spacingAndGlyphs" `, tag, width)
	})
	return prelude.ReplaceAllString(fontStyle.ReplaceAllString(svg, ` style="$1`),
		`<svg xmlns="http://www.w3.org/2000/svg" width="$2" height="$3" $1 font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linejoin="round">`)
}

// svgCanvas notes the width of each label, and keeps paths to a tenth of a pixel, which shortens their text by a third.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *svgCanvas) Stroke(p vg.Path) { c.Canvas.Stroke(rounded(p)) }
func (c *svgCanvas) Fill(p vg.Path)   { c.Canvas.Fill(rounded(p)) }

func (c *svgCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

func rounded(p vg.Path) vg.Path {
	tenth := func(x vg.Length) vg.Length { return vg.Length(math.Round(10*float64(x)) / 10) }
	out := make(vg.Path, len(p))
	for i, part := range p {
		part.Pos = vg.Point{X: tenth(part.Pos.X), Y: tenth(part.Pos.Y)}
		out[i] = part
	}
	return out
}
