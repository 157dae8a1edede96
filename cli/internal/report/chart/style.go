package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Style tells lines apart by dashes and markers as well as by colour.
type Style struct {
	colour color.NRGBA
	width  vg.Length
	dashes []vg.Length
	marker marker
}

// A marker is the corners of a polygon about the origin.
type marker []vg.Point

func polygon(corners int, radius, turn float64) (m marker) {
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + turn) / float64(corners))
		m = append(m, vg.Point{X: vg.Length(radius * sin), Y: vg.Length(radius * cos)})
	}
	return m
}

var (
	dot      = polygon(10, 2.9, 0)
	square   = polygon(4, 3.6, 0.5)
	diamond  = polygon(4, 3.8, 0)
	triangle = polygon(3, 4, 0.5)
	arrow    = marker{{Y: 5}, {X: 4.5}, {X: 1.3}, {X: 1.3, Y: -5}, {X: -1.3, Y: -5}, {X: -1.3}, {X: -4.5}}
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

var white, ink, faint, frame, grid, shade = rgb(0xffffff), rgb(0x1f2328), rgb(0x57606a), rgb(0xafb8c1), rgb(0xe1e5e9), rgb(0xfdf6dd)

// The colours are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	subjects = []Style{
		{rgb(0x0072b2), 2, nil, dot}, {rgb(0xd55e00), 2, []vg.Length{9, 2}, square},
		{rgb(0x009e73), 2, []vg.Length{4, 2}, diamond}, {rgb(0xcc79a7), 2, []vg.Length{9, 2, 2, 2}, triangle},
	}
	rivals = []Style{
		{ink, 1.4, []vg.Length{6, 3}, nil}, {rgb(0xe69f00), 1.7, []vg.Length{10, 3, 2, 3}, nil},
		{rgb(0x56b4e9), 1.7, []vg.Length{13, 4}, nil}, {rgb(0x6e7781), 1.7, []vg.Length{1.5, 2.5}, nil},
	}
)

// Styles is how many of each kind there are, before they repeat.
const Styles = 4

// Subject returns a bold style, for a line that the chart is about.
func Subject(i int) Style { return subjects[i%Styles] }

// Rival returns a thin style, for a line to compare with.
func Rival(i int) Style { return rivals[i%Styles] }

// Context returns a pale style, for any number of lines in the background.
func Context() Style { return Style{colour: rgb(0xbcc3cb), width: 1.1} }

// Line returns the style without its markers.
func (s Style) Line() Style { s.marker = nil; return s }

// Markers returns the style without its line.
func (s Style) Markers() Style { s.width = 0; return s }

func (s Style) stroke() draw.LineStyle {
	return draw.LineStyle{Color: s.colour, Width: s.width, Dashes: s.dashes}
}

// tint is the colour of areas.
func (s Style) tint() color.Color { s.colour.A = 40; return s.colour }

// stamp fills the marker at each point, as one path.
func (m marker) stamp(c draw.Canvas, colour color.Color, points ...vg.Point) {
	var path vg.Path
	for _, at := range points {
		for i, corner := range m {
			if i == 0 {
				path.Move(at.Add(corner))
			} else {
				path.Line(at.Add(corner))
			}
		}
	}
	if path != nil {
		c.SetColor(colour)
		c.Fill(path)
	}
}

// Key is one entry of a legend.
type Key struct {
	Name  string
	style Style
	area  color.Color
}

const keyWidth, keyHeight = 32, 14

// Legend returns a key for each named series, for the shaded range, and for arrows if there are any.
func (c Chart) Legend(shaded string) (keys []Key) {
	for _, s := range c.Series {
		key := Key{Name: s.Name, style: s.Style}
		if s.Band || s.Filled {
			key.area = s.tint()
		}
		if s.Name != "" {
			keys = append(keys, key)
		}
	}
	if c.Shaded != [2]float64{} {
		keys = append(keys, Key{Name: shaded, area: shade})
	}
	if _, y := c.ranges(); c.hasArrows(y) {
		keys = append(keys, Key{Name: "diverged or off scale", style: Style{colour: faint, marker: arrow}})
	}
	return keys
}

// SVG returns a sample of the line, as an element for a page.
func (k Key) SVG() string {
	return picture(keyWidth, keyHeight, func(c draw.Canvas) { k.draw(c, vg.Point{Y: keyHeight / 2}) })
}

func (k Key) draw(c draw.Canvas, left vg.Point) {
	if k.area != nil {
		c.SetColor(k.area)
		c.Fill(vg.Rectangle{Min: left.Sub(vg.Point{Y: keyHeight / 2}), Max: left.Add(vg.Point{X: keyWidth, Y: keyHeight / 2})}.Path())
	}
	c.StrokeLine2(k.style.stroke(), left.X, left.Y, left.X+keyWidth, left.Y)
	k.style.marker.stamp(c, k.style.colour, left.Add(vg.Point{X: keyWidth / 2}))
}
