package report

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	sampleTasks  = 2
	sampleStates = 3   // that one chart shows
	linePoints   = 240 // enough for a smooth line
	mostMarkers  = 40
	unitRoundoff = 1e-16 // the least error that a logarithmic axis shows
)

// samples are the first test tasks, solved exactly and by steps of the family's middle size.
type samples struct {
	*testbed.Batch
	steps, fine int       // the truth has fine points for each step
	truth       []float64 // by point, state and task
}

// trajectorySection solves its few tasks on the CPU, whatever device gave the verdict.
func trajectorySection(ctx context.Context, groups []group, threads int) (section page.Section, err error) {
	session, err := kernels.Open(ctx, kernels.Options{Device: "cpu", Threads: threads})
	if err != nil {
		return section, err
	}
	defer func() { err = errors.Join(err, session.Close()) }()
	m, first := groups[0].family, groups[0].subjects[0]
	p := testbed.New(session, m, first.Seed)
	split := familyfile.Test
	if m.HasTasks() && (first.tableau.Training == nil || m.Available(split) == 0) {
		split = familyfile.All
	}
	s := samples{Batch: p.Draw(split, 0, min(sampleTasks, first.Tasks)), steps: p.Counts(3)[1]}
	s.fine = max(1, linePoints/s.steps)
	s.truth = p.Session.Read(s.Paths([]int{s.steps * s.fine})[0].Truth, 0, make([]float64, s.steps*s.fine*p.Dimension()*s.N))

	var figures []page.Figure
	for task := range s.N {
		figures = append(figures, s.solutionFigure(first, task))
		for _, g := range groups {
			figures = append(figures, s.errorFigure(g, task))
		}
		if len(groups) > 1 {
			break
		}
	}
	text := fmt.Sprintf("Single tasks, solved with steps of %s, from the middle of the family's range.", page.Number(s.time(s.fine)))
	return page.Section{ID: "trajectories", Title: "Sample trajectories", Blocks: []page.Block{{Text: text, Figures: figures}}}, p.Session.Err()
}

func (s samples) time(point int) float64 {
	return s.Family.Horizon() * float64(point) / float64(s.steps*s.fine)
}

// exact returns the true state at a point, of which 0 is the start.
func (s samples) exact(task, point int) []float64 {
	state, rows := make([]float64, s.Dimension()), s.Initial()
	if point > 0 {
		rows = s.truth[(point-1)*len(state)*s.N:]
	}
	for i := range state {
		state[i] = rows[i*s.N+task]
	}
	return state
}

func (s samples) inScale(state []float64) []float64 {
	scaled := make([]float64, len(state))
	for i, y := range state {
		scaled[i] = y / s.System.Scale(i)
	}
	return scaled
}

// stepped returns the method's states, one step after another.
func (s samples) stepped(t *tableau.Tableau, task int) []float64 {
	states := s.States(testbed.Pack(t), s.Grids([]int{s.steps})[0])
	return testbed.Columns(states, s.N, []int{task})
}

func (s samples) solutionFigure(method subject, task int) page.Figure {
	d, states := s.Dimension(), s.stepped(method.tableau, task)
	points, shown := min(s.steps*s.fine, linePoints), min(d, sampleStates)
	c := chart.Chart{X: chart.Axis{Label: "time t"}, Y: chart.Axis{Label: "state", Least: math.Inf(1), Most: math.Inf(-1)}}
	var truths []chart.Series
	for n := range shown {
		i := n * (d - 1) / max(1, shown-1) // spread from the first to the last
		line := chart.Series{Style: chart.Context()}
		for point := range points + 1 {
			y := s.exact(task, point)[i]
			line.Add(s.time(point), y)
			c.Y.Least, c.Y.Most = min(c.Y.Least, y), max(c.Y.Most, y)
		}
		marks := chart.Series{Name: textio.Shorten(s.System.States[i]), Style: chart.Subject(n).Markers()}
		every := (points/s.fine + mostMarkers - 1) / mostMarkers
		for step := every; step <= points/s.fine; step += every {
			marks.Add(s.time(step*s.fine), finiteOrInfinite(states[(step-1)*d+i]))
		}
		c.Series, truths = append(c.Series, marks), append(truths, line)
	}
	truths[0].Name = "true solution"
	c.Series = append(c.Series, truths...)
	margin := (c.Y.Most - c.Y.Least) / 2
	c.Y.Least, c.Y.Most = c.Y.Least-margin, c.Y.Most+margin
	caption := fmt.Sprintf("The markers are steps of %s.", method.label)
	if shown < d {
		caption += fmt.Sprintf(" The chart shows %d of the %d states.", shown, d)
	}
	if points < s.steps*s.fine {
		caption += fmt.Sprintf(" These are the first %d of %d steps.", points, s.steps)
	}
	return page.Figure{Title: fmt.Sprintf("Task %d: the solution", task+1), Chart: c, Caption: caption + " The task is " + s.Describe(task)}
}

func (s samples) errorFigure(g group, task int) page.Figure {
	c := chart.Chart{X: chart.Axis{Label: "time t"}, Y: g.errorAxis()}
	c.Y.Label = "distance from the true solution"
	add := func(name string, style chart.Style, t *tableau.Tableau) {
		line, d, states := chart.Series{Name: name, Style: style}, s.Dimension(), s.stepped(t, task)
		every, worst := (s.steps+linePoints-1)/linePoints, testbed.LeastError
		for step := 1; step <= s.steps; step++ {
			computed, exact := s.inScale(states[(step-1)*d:][:d]), s.inScale(s.exact(task, step*s.fine))
			worst = max(worst, finiteOrInfinite(floats.Distance(computed, exact, 2)), unitRoundoff*floats.Norm(exact, 2))
			if step%every == 0 || step == s.steps { // a long trajectory shows its envelope
				line.Add(s.time(step*s.fine), worst)
				worst = testbed.LeastError
			}
		}
		if s.steps > mostMarkers {
			line.Style = style.Line()
		}
		c.Series = append(c.Series, line)
	}
	for i, subject := range g.subjects {
		add(subject.label, chart.Subject(i), subject.tableau)
	}
	for i, rival := range g.rivals() {
		add(rival.Name, chart.Rival(i), rival)
	}
	return page.Figure{Title: fmt.Sprintf("Task %d: the error over time%s", task+1, g.part), Chart: c, Caption: "The highest point of a line is that method's error on this task."}
}

// finiteOrInfinite turns what a diverged trajectory leaves into +Inf, which a chart marks.
func finiteOrInfinite(x float64) float64 {
	if math.Abs(x) <= math.MaxFloat64 {
		return x
	}
	return math.Inf(1)
}
