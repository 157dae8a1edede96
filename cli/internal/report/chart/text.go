package chart

import (
	"image/color"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const fontSize = 13

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func lettering(size vg.Length, colour color.Color, align draw.XAlignment) text.Style {
	return text.Style{Color: colour, Font: sans(size), XAlign: align, YAlign: -0.4, Handler: plot.DefaultTextHandler}
}

// powers raises what follows a ^ in a tick's label. Few fonts have all the raised digits.
type powers struct{ text.Handler }

const exponentSize = 0.78

func (p powers) Box(label string, f font.Font) (width, height, depth vg.Length) {
	base, exponent, _ := strings.Cut(label, "^")
	width, height, depth = p.Handler.Box(base, f)
	more, _, _ := p.Handler.Box(exponent, f)
	return width + exponentSize*more, height, depth
}

func (p powers) Draw(c vg.Canvas, label string, style text.Style, at vg.Point) {
	base, exponent, _ := strings.Cut(label, "^")
	at.X += vg.Length(style.XAlign) * style.Width(label)
	style.XAlign = draw.XLeft
	if style.YAlign == draw.YTop {
		at.Y -= 2 // clear of the axis
	}
	p.Handler.Draw(c, base, style, at)
	at = at.Add(vg.Point{X: style.Width(base), Y: (0.35 + 0.2*vg.Length(style.YAlign)) * style.Font.Size})
	style.Font.Size *= exponentSize
	p.Handler.Draw(c, exponent, style, at)
}
