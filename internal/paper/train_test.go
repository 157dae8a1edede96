package paper_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

func config(stages, order, samples int) paper.Config {
	return paper.Config{Stages: stages, Order: order, Samples: samples, Steps: paper.DefaultSteps, LossSteps: 1,
		LossWeight: 1, TaylorWeight: paper.DefaultTaylorWeight, LearningRate: paper.DefaultLearningRate,
		Reference: testbed.Pack(testbed.Classical(stages)[0]).Packed}
}

func train(t *testing.T, p *testbed.Testbed, c paper.Config, seed uint64) *paper.Trainer {
	t.Helper()
	trainer := paper.NewTrainer(c, paper.NewLoss(p, c), paper.Start(c.Stages, seed))
	for trainer.Step < c.Steps {
		if m, finite := trainer.Advance(); !finite {
			t.Fatalf("step %d measured %+v: %v", trainer.Step, m, p.Session.Err())
		}
	}
	return trainer
}

// firstStep returns the measures at the weights, and the state after a step from them.
func firstStep(c paper.Config, loss *paper.Loss, weights []float64) (paper.Measures, *paper.State) {
	state := paper.Start(c.Stages, 0)
	copy(state.Weights, weights)
	m, _ := paper.NewTrainer(c, loss, state).Advance()
	return m, state
}

func TestGradientMatchesFiniteDifferencesThroughTheSoftmax(t *testing.T) {
	fourthOrder := fd.Formula{Derivative: 1, Step: 3e-3,
		Stencil: []fd.Point{{Loc: -2, Coeff: 1. / 12}, {Loc: -1, Coeff: -2. / 3}, {Loc: 1, Coeff: 2. / 3}, {Loc: 2, Coeff: -1. / 12}}}
	for _, family := range []string{"vanderpol", "duffing", "square"} {
		for _, test := range []struct {
			stages, lossSteps        int
			lossWeight, taylorWeight float64
		}{{2, 1, 1, 0}, {3, 1, 0, 1}, {3, 4, 1, 0}, {4, 2, 1e-6, 1e3}} {
			c := config(test.stages, 4, 50)
			c.LossSteps, c.LossWeight, c.TaylorWeight = test.lossSteps, test.lossWeight, test.taylorWeight
			loss, weights := paper.NewLoss(testbedtest.New(t, family), c), paper.Start(c.Stages, 3).Weights
			want := fd.Gradient(nil, func(weights []float64) float64 {
				m, _ := firstStep(c, loss, weights)
				return m.Loss
			}, weights, &fd.Settings{Formula: fourthOrder})

			_, state := firstStep(c, loss, weights)
			got := floats.ScaleTo(make([]float64, len(want)), 100, state.Momentum) // which starts as a hundredth of the gradient
			if !(floats.Distance(got, want, 2) < 1e-7*floats.Norm(want, 2)) {
				t.Errorf("%s %+v:\ngot  %v\nwant %v", family, test, got, want)
			}
		}
	}
}

func TestMeasuresOfHeunsMethodOnALinearFamily(t *testing.T) {
	for _, steps := range []int{1, 5} {
		p, c := testbedtest.New(t, "linear", "a=uniform(2, 3)", "y=uniform(1, 2)"), config(2, 3, 100)
		c.LossSteps = steps
		got, _ := firstStep(c, paper.NewLoss(p, c), []float64{1, 0, 0})

		batch, squared := p.Draw(familyfile.Training, 0, c.Samples), 0.0
		for task, h := range batch.RandomSteps() {
			params, y := testbedtest.Task(batch, task)
			z, n := -params[0]*h, float64(steps)
			squared += math.Pow(y[0]*(math.Pow(1+z+z*z/2, n)-math.Exp(n*z)), 2) / float64(c.Samples)
		}
		// It is its own reference, and it misses the whole of the third term.
		if math.Abs(got.Gamma-1) > 1e-8 || math.Abs(got.Squared/squared-1) > 1e-8 || math.Abs(got.Taylor-1) > 1e-12 {
			t.Errorf("after %d steps: got %+v, want γ = 1, a squared error of %v and a regulariser of 1", steps, got, squared)
		}
	}
}

func TestAStepDoesNotAllocate(t *testing.T) {
	for _, threads := range []int{1, 2} {
		c := config(3, 3, paper.DefaultSamples)
		trainer := paper.NewTrainer(c, paper.NewLoss(testbedtest.Open(t, testbedtest.Family(t, "vanderpol"), threads), c), paper.Start(3, 1))
		if allocations := testing.AllocsPerRun(100, func() { trainer.Advance() }); allocations != 0 || trainer.Step != 101 {
			t.Errorf("%d threads: %v allocations in each of %d steps", threads, allocations, trainer.Step)
		}
	}
}

func TestThreadsDoNotChangeABit(t *testing.T) {
	c := config(3, 3, paper.DefaultSamples)
	c.Steps = 300
	weights := func(threads int) []float64 {
		return train(t, testbedtest.Open(t, testbedtest.Family(t, "brusselator"), threads), c, 1).Weights
	}
	for want, threads := weights(1), 2; threads <= 3; threads++ {
		if got := weights(threads); !slices.Equal(got, want) {
			t.Errorf("%d threads give %v, but one gives %v", threads, got, want)
		}
	}
}

func TestTwoStagesReachThirdOrderOnSquare(t *testing.T) {
	for seed := uint64(1); seed <= 3; seed++ {
		got := train(t, testbedtest.New(t, "square"), config(2, 3, paper.DefaultSamples), seed).Best
		if want := []float64{2, 0.75, 0.25}; !(floats.Distance(got, want, math.Inf(1)) < 1e-3) {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestEquilibriaDoNotSpoilTraining(t *testing.T) {
	c := config(2, 3, 256)
	half := testbedtest.New(t, "square", "y=3*min(1, max(0, uniform(-9, 9)))")
	if got, want := train(t, half, c, 1).Best, []float64{2, 0.75, 0.25}; !(floats.Distance(got, want, math.Inf(1)) < 1e-2) {
		t.Errorf("with half the tasks at rest: got %v, want %v", got, want)
	}
	c.Steps = 10
	if all := train(t, testbedtest.New(t, "square", "y=0"), c, 1); all.BestLoss != 0 || !slices.Equal(all.Weights, paper.Start(2, 1).Weights) {
		t.Errorf("with every task at rest: the loss is %v at %v", all.BestLoss, all.Weights)
	}
}

func TestALossThatOverflowsLeavesTheStateAlone(t *testing.T) {
	c, weights := config(2, 2, 32), []float64{1e200, 0, 0}
	_, state := firstStep(c, paper.NewLoss(testbedtest.New(t, "square"), c), weights)
	if state.Step != 0 || state.Best != nil || !slices.Equal(state.Weights, weights) {
		t.Errorf("the state became %+v", state)
	}
}

// Many tasks lie in several parts, and recompute what few would store.
func TestManyTasksHaveTheClosedFormsMeasures(t *testing.T) {
	p, c := testbedtest.New(t, "linear", "a=uniform(2, 3)", "y=uniform(1, 2)"), config(2, 3, 300_001)
	loss := paper.NewLoss(p, c)
	got, _ := firstStep(c, loss, []float64{1, 0, 0})

	squared, first := 0.0, 0
	for _, part := range loss.Parts {
		batch := p.Draw(familyfile.Training, first, part.Tasks)
		for task, h := range batch.RandomSteps() {
			z, y := -batch.Tasks.Float64s()[task]*h, batch.Initial()[task]
			squared += math.Pow(y*(1+z+z*z/2-math.Exp(z)), 2) / float64(c.Samples)
		}
		first += part.Tasks
	}
	if math.Abs(got.Gamma-1) > 1e-8 || math.Abs(got.Squared/squared-1) > 1e-8 || math.Abs(got.Taylor-1) > 1e-12 {
		t.Errorf("got %+v, want γ = 1, a squared error of %v and a regulariser of 1", got, squared)
	}
	if len(loss.Parts) < 3 {
		t.Errorf("%d parts", len(loss.Parts))
	}
}

func TestStepsFollowAdamAsPublished(t *testing.T) {
	c := config(3, 3, 50)
	c.Steps = 20
	loss := paper.NewLoss(testbedtest.New(t, "vanderpol"), c)
	trainer, want := paper.NewTrainer(c, loss, paper.Start(3, 1)), paper.Start(3, 1)
	for step := 1.0; step <= float64(c.Steps); step++ {
		_, probe := firstStep(c, loss, want.Weights)
		rate, bias := c.LearningRate*math.Pow(paper.FinalRate, math.Pow(step/float64(c.Steps), 2)), 1-math.Pow(paper.Decay, step)
		for i, m := range probe.Momentum {
			g := m / (1 - paper.Decay)
			want.Momentum[i] = paper.Decay*want.Momentum[i] + (1-paper.Decay)*g
			want.Variance[i] = paper.Decay*want.Variance[i] + (1-paper.Decay)*g*g
			want.Weights[i] -= rate * want.Momentum[i] / bias / math.Sqrt(want.Variance[i]/bias)
		}
		trainer.Advance()
	}
	if !floats.EqualApprox(trainer.Weights, want.Weights, 1e-9) {
		t.Errorf("got %v, want %v", trainer.Weights, want.Weights)
	}
}
