// Package chart draws line charts as small SVG pictures, with gonum/plot. Any
// numbers may be given: what an axis cannot show is marked or left out.
package chart

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Chart is one picture. Its legend is left to the page, where names can wrap.
type Chart struct {
	X, Y   Axis
	Series []Series // the first is drawn on top
	// Shaded is a range of x, if its ends are not both 0.
	Shaded [2]float64
	// Level is the y of a rule across the chart, if it is not 0.
	Level float64
	// Slopes are those of labelled guides, on logarithmic axes.
	Slopes []int
	// Plane gives both axes one scale, and draws them through the origin.
	Plane bool
}

// Series is a line. Where it goes above the axis, as to +Inf, there is an arrow at the top.
type Series struct {
	Name string // empty to stay out of the legend
	Style
	Points     []Point
	Band       bool // shade from each point's Low to its High
	Filled     bool // shade what the line encloses
	Background bool // let the axes cut it off
}

// Point is a place on a line, and the spread about it.
type Point struct{ X, Y, Low, High float64 }

// Add appends a point without spread.
func (s *Series) Add(x, y float64) { s.Points = append(s.Points, Point{X: x, Y: y}) }

// The size at which text is as large as a page's small print, and which fits a phone.
const width, height = 400, 290

// SVG returns the chart as an element for a page.
func (c Chart) SVG() string {
	return picture(width, height, func(canvas draw.Canvas) { c.draw(canvas) })
}

// Poster returns the chart as a file of its own, on white, with a title and a legend.
func (c Chart) Poster(title, subtitle, shaded string) string {
	const wide, high, heading, legend, margin, row = 720, 380, 52, 180, 14, 22
	return picture(wide, high, func(canvas draw.Canvas) {
		canvas.SetColor(white)
		canvas.Fill(canvas.Path())
		canvas = draw.Crop(canvas, margin, -margin, margin/2, -margin)
		canvas.FillText(lettering(16, ink, draw.XLeft), vg.Point{X: canvas.Min.X, Y: canvas.Max.Y - 6}, title)
		canvas.FillText(lettering(fontSize, faint, draw.XLeft), vg.Point{X: canvas.Min.X, Y: canvas.Max.Y - 26}, subtitle)
		c.draw(draw.Crop(canvas, 0, -legend, 0, -heading))

		at := vg.Point{X: canvas.Max.X - legend + margin, Y: canvas.Max.Y - heading}
		for _, key := range c.Legend(shaded) {
			at.Y -= row
			key.draw(canvas, at)
			canvas.FillText(lettering(fontSize, ink, draw.XLeft), at.Add(vg.Point{X: keyWidth + 6}), key.Name)
		}
	})
}

func (c Chart) draw(canvas draw.Canvas) {
	canvas = draw.Crop(canvas, 2, -6, 0, -4)
	p := plot.New()
	p.BackgroundColor = nil
	x, y := c.ranges()
	c.X.apply(&p.X, x)
	c.Y.apply(&p.Y, y)
	if c.Plane {
		size := p.DataCanvas(canvas).Size()
		scale := max(x.width()/float64(size.X), y.width()/float64(size.Y))
		c.X.apply(&p.X, x.widened(scale*float64(size.X)))
		c.Y.apply(&p.Y, y.widened(scale*float64(size.Y)))
	}
	p.Add(backdrop{c}, lines{c})
	p.Draw(canvas)
}

// ranges returns what the axes span, in their own coordinates. Background lines have no say.
func (c Chart) ranges() (x, y span) {
	var xs, ys []float64
	for _, s := range c.Series {
		for _, p := range s.Points {
			if s.Background || !c.Y.has(p.Y) {
				continue
			}
			ys = append(ys, p.Y)
			if s.Band {
				ys = append(ys, p.Low, p.High)
			}
		}
	}
	if c.Level != 0 {
		ys = append(ys, c.Level)
	}
	y = c.Y.span(ys)
	if c.hasArrows(y) {
		y.high += 0.1 * y.width()
	}
	for _, s := range c.Series {
		for _, p := range s.Points {
			if !s.Background && c.Y.place(p.Y) <= y.high && !(c.Y.place(p.Y) < y.low) {
				xs = append(xs, p.X)
			}
		}
		xs = append(xs, c.arrows(s, y)...)
	}
	x = c.X.span(xs)
	return x, c.clearCorner(x, y)
}

// clearCorner lowers the bottom of the chart until no line crosses the guides.
func (c Chart) clearCorner(x, y span) span {
	for _, s := range c.Series {
		for _, p := range s.Points {
			along := (c.X.place(p.X) - x.low) / x.width()
			clearance := min(guideHeight+0.08, 0.08+(along-0.55)*guideHeight/guideWidth)
			if len(c.Slopes) > 0 && clearance > 0 && c.Y.has(p.Y) && c.Y.place(p.Y) < y.high {
				y.low = min(y.low, (c.Y.place(p.Y)-clearance*y.high)/(1-clearance))
			}
		}
	}
	return y
}

// arrows returns each x at which the series has just left the top of the chart,
// or its first and last x if it never enters.
func (c Chart) arrows(s Series, y span) (xs []float64) {
	const most = 8
	above := func(p Point) bool { return c.Y.place(p.Y) > y.high }
	if s.Background {
		return nil
	}
	for i, p := range s.Points {
		if above(p) && (!above(s.Points[max(0, i-1)]) || !above(s.Points[min(i+1, len(s.Points)-1)])) {
			xs = append(xs, p.X)
		}
	}
	if n := len(s.Points); xs == nil && n > 0 && above(s.Points[0]) {
		return slices.Compact([]float64{s.Points[0].X, s.Points[n-1].X})
	}
	return xs[:min(most, len(xs))]
}

func (c Chart) hasArrows(y span) bool {
	return slices.ContainsFunc(c.Series, func(s Series) bool { return c.arrows(s, y) != nil })
}
