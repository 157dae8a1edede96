package chart

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// backdrop is the plotter of everything behind the lines.
type backdrop struct{ Chart }

func (b backdrop) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	upright := func(style draw.LineStyle, at float64) { c.StrokeLine2(style, x(at), c.Min.Y, x(at), c.Max.Y) }
	across := func(style draw.LineStyle, at float64) { c.StrokeLine2(style, c.Min.X, y(at), c.Max.X, y(at)) }
	if b.Shaded != [2]float64{} {
		area := c.Rectangle // a range of one value still shows
		area.Min.X, area.Max.X = max(c.Min.X, x(b.X.place(b.Shaded[0]))-2), min(c.Max.X, x(b.X.place(b.Shaded[1]))+2)
		if area.Min.X < area.Max.X {
			c.SetColor(shade)
			c.Fill(area.Path())
		}
	}
	rule := func(axis plot.Axis, line func(draw.LineStyle, float64)) {
		for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
			if b.Plane && tick.Value == 0 {
				line(draw.LineStyle{Color: frame, Width: 1}, 0)
			} else if !tick.IsMinor() {
				line(draw.LineStyle{Color: grid, Width: 0.7}, tick.Value)
			}
		}
	}
	rule(p.X, upright)
	rule(p.Y, across)
	c.SetLineStyle(draw.LineStyle{Color: frame, Width: 1})
	c.Stroke(c.Path())
	if b.Level != 0 {
		across(draw.LineStyle{Color: ink, Width: 1}, b.Y.place(b.Level))
	}
	b.guides(c, p)
}

// The most that the guides take up, as parts of the chart.
const guideWidth, guideHeight = 0.22, 0.26

// guides fans the slopes out from one point in the lower right corner.
func (b backdrop) guides(c draw.Canvas, p *plot.Plot) {
	if len(b.Slopes) == 0 {
		return
	}
	const margin, apart = 8, 11
	size, slopes := c.Size(), slices.Compact(slices.Sorted(slices.Values(b.Slopes)))
	perOrder := size.Y / size.X * vg.Length((p.X.Max-p.X.Min)/(p.Y.Max-p.Y.Min))
	run := min(guideWidth*size.X, guideHeight*size.Y/(perOrder*vg.Length(slices.Max(slopes))))
	label := lettering(11, faint, draw.XLeft)
	from := vg.Point{X: c.Max.X - margin - label.Width("order 10") - run, Y: c.Min.Y + margin}
	taken := vg.Length(math.Inf(-1))
	for _, slope := range slopes {
		if to := from.Add(vg.Point{X: run, Y: run * perOrder * vg.Length(slope)}); to.Y >= taken+apart {
			c.StrokeLines(draw.LineStyle{Color: faint, Width: 0.8}, []vg.Point{from, to})
			c.FillText(label, to.Add(vg.Point{X: 4}), fmt.Sprint("order ", slope))
			taken = to.Y
		}
	}
}

// lines is the plotter of the series.
type lines struct{ Chart }

func (l lines) Plot(c draw.Canvas, p *plot.Plot) {
	const far = 1e6 // off the picture, yet safe to clip
	x, y := p.Transforms(&c)
	at := func(valueX, valueY float64) vg.Point {
		return vg.Point{X: min(max(x(l.X.place(valueX)), -far), far), Y: min(max(y(l.Y.place(valueY)), -far), far)}
	}
	for _, s := range slices.Backward(l.Series) {
		for _, run := range l.runs(s) {
			var outline []vg.Point
			for _, point := range run {
				if s.Band && !math.IsNaN(l.Y.place(point.Low)) && !math.IsNaN(l.Y.place(point.High)) {
					outline = slices.Insert(append(outline, at(point.X, point.High)), 0, at(point.X, point.Low))
				} else if s.Filled {
					outline = append(outline, at(point.X, point.Y))
				}
			}
			c.FillPolygon(s.tint(), c.ClipPolygonXY(outline))
		}
	}
	stacked := map[float64]int{} // the arrows so far at each x
	for _, s := range slices.Backward(l.Series) {
		var inside, above []vg.Point
		for _, run := range l.runs(s) {
			var line []vg.Point
			for _, point := range run {
				line = append(line, at(point.X, point.Y))
				if c.Contains(at(point.X, point.Y)) {
					inside = append(inside, at(point.X, point.Y))
				}
			}
			c.StrokeLines(s.stroke(), c.ClipLinesXY(line)...)
		}
		for _, value := range l.arrows(s, span{p.Y.Min, p.Y.Max}) {
			if place := x(l.X.place(value)); c.ContainsX(place) {
				above = append(above, vg.Point{X: place, Y: c.Max.Y - 7 - 6*vg.Length(stacked[value])})
				stacked[value]++
			}
		}
		s.marker.stamp(c, s.colour, inside...)
		arrow.stamp(c, s.colour, above...)
	}
}

// runs splits a series at the points that have no place.
func (l lines) runs(s Series) [][]Point {
	runs := [][]Point{nil}
	for _, p := range s.Points {
		if l.X.has(p.X) && l.Y.has(p.Y) {
			runs[len(runs)-1] = append(runs[len(runs)-1], p)
		} else {
			runs = append(runs, nil)
		}
	}
	return runs
}
