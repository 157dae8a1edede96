package chart

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// drawing is what an SVG picture holds.
type drawing struct {
	paths map[string][][][2]float64 // the points of each, by style
	texts []string
}

var coordinates = regexp.MustCompile(`[ML]([^,]+),([^MLZ]+)`)

func parse(t *testing.T, svg string) drawing {
	t.Helper()
	d, decoder := drawing{paths: map[string][][][2]float64{}}, xml.NewDecoder(strings.NewReader(svg))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return d
		} else if err != nil {
			t.Fatalf("%v in\n%s", err, svg)
		}
		if text, ok := token.(xml.CharData); ok && strings.TrimSpace(string(text)) != "" {
			d.texts = append(d.texts, string(text))
		}
		if element, ok := token.(xml.StartElement); ok && element.Name.Local == "path" {
			var points [][2]float64
			for _, match := range coordinates.FindAllStringSubmatch(element.Attr[0].Value, -1) {
				x, _ := strconv.ParseFloat(match[1], 64)
				y, _ := strconv.ParseFloat(match[2], 64)
				points = append(points, [2]float64{x, y})
			}
			style := element.Attr[len(element.Attr)-1].Value
			d.paths[style] = append(d.paths[style], points)
		}
	}
}

func (d drawing) styled(part string) (paths [][][2]float64) {
	for style, found := range d.paths {
		if strings.Contains(style, part) {
			paths = append(paths, found...)
		}
	}
	return paths
}

func TestAnyNumbersStayInsideThePicture(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	special := []float64{0, -1, 1, 1 + 1e-15, 1e-14, 5e-324, 1e-300, 1e299, math.MaxFloat64, -math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	for trial := range 400 {
		odd, decades := rng.Float64(), math.Pow(300, rng.Float64())/10
		value := func() float64 {
			if rng.Float64() < odd {
				return special[rng.IntN(len(special))]
			}
			return math.Pow(10, decades*rng.NormFloat64())
		}
		c := Chart{X: Axis{Log: rng.IntN(2) == 0}, Y: Axis{Log: rng.IntN(2) == 0, Most: float64(rng.IntN(2))}, Level: float64(rng.IntN(2))}
		if c.X.Log && c.Y.Log {
			c.Slopes, c.Shaded = []int{1, 3, 10}, [2]float64{0.01, 0.1}
		}
		for i := range rng.IntN(10) {
			s := Series{Style: Subject(i), Band: rng.IntN(2) == 0}
			for range rng.IntN(6) {
				s.Points = append(s.Points, Point{value(), value(), value(), value()})
			}
			c.Series = append(c.Series, s)
		}
		svg := c.SVG()
		if strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
			t.Fatalf("chart %d has a number that is not finite", trial)
		}
		for _, p := range slices.Concat(parse(t, svg).styled("")...) {
			if !(p[0] >= 0 && p[0] <= width && p[1] >= 0 && p[1] <= height) {
				t.Fatalf("chart %d draws at %v", trial, p)
			}
		}
	}
}

func TestAGuideIsParallelToItsPowerLaw(t *testing.T) {
	for _, order := range []int{1, 3, 6} {
		line := Series{Style: Subject(0)}
		for _, h := range []float64{0.002, 0.01, 0.1} {
			line.Add(h, 7*math.Pow(h, float64(order)))
		}
		d := parse(t, Chart{X: Axis{Log: true}, Y: Axis{Log: true}, Series: []Series{line}, Slopes: []int{order}}.SVG())
		slope := func(style string) float64 {
			p := d.styled(style)[0]
			return (p[1][1] - p[0][1]) / (p[1][0] - p[0][0])
		}
		if got, want := slope("stroke:#57606A"), slope("stroke:#0072B2"); math.Abs(got/want-1) > 0.01 {
			t.Errorf("order %d: the guide has slope %v, and the line %v", order, got, want)
		}
	}
}

func TestAPlaneKeepsCirclesRound(t *testing.T) {
	cross := Series{Style: Subject(0), Points: []Point{{X: -3}, {X: -1}, {X: -1, Y: 2}}}
	p := parse(t, Chart{Plane: true, Series: []Series{cross}}.SVG()).styled("stroke:#0072B2")[0]
	if across, up := p[1][0]-p[0][0], p[2][1]-p[1][1]; math.Abs(across/up-1) > 0.03 {
		t.Errorf("two units are %v across and %v up", across, up)
	}
}

func TestDivergenceBreaksTheLineAndIsMarked(t *testing.T) {
	line := Series{Name: "method", Style: Rival(0), Points: []Point{{X: 1, Y: 1}, {X: 2, Y: 2}, {X: 3, Y: math.Inf(1)}, {X: 4, Y: 2}, {X: 5, Y: 3}}}
	c := Chart{Series: []Series{line}}
	d := parse(t, c.SVG())
	if pieces, arrows := d.styled("stroke:#1F2328"), d.styled("fill:#1F2328"); len(pieces) != 2 || len(arrows) != 1 || len(arrows[0]) != len(arrow) {
		t.Errorf("got the lines %v and the arrows %v, want two and one", pieces, arrows)
	}
	if keys := c.Legend(""); len(keys) != 2 || !strings.Contains(keys[1].Name, "diverged") {
		t.Errorf("the legend is %+v", keys)
	}
}

func TestLogarithmicLabelsAreRightAndFew(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		s := span{-20 + 25*rng.Float64(), 0}
		s.high = s.low + 0.7*math.Pow(400, rng.Float64())
		labels := 0
		for _, tick := range decadeTicks(s.low, s.high) {
			if tick.IsMinor() {
				continue
			}
			labels++
			value, err := strconv.ParseFloat(strings.NewReplacer("×10^", "e", "10^", "1e", "−", "-").Replace(tick.Label), 64)
			if err != nil || math.Abs(math.Log10(value)-tick.Value) > 1e-9 {
				t.Fatalf("10^%v is labelled %q", tick.Value, tick.Label)
			}
		}
		if labels < 2 || labels > 8 {
			t.Fatalf("%+v has %d labels", s, labels)
		}
	}
}

func TestMarkupStaysText(t *testing.T) {
	const name = `</text><script>"&方法`
	c := Chart{X: Axis{Label: name}, Series: []Series{{Name: name, Style: Subject(0), Points: []Point{{X: 1, Y: 1}}}}}
	texts := parse(t, c.Poster(name, "", "")).texts
	if found := slices.DeleteFunc(texts, func(text string) bool { return text != name }); len(found) != 3 {
		t.Errorf("the name is shown %d times, want as title, label and key", len(found))
	}
}
