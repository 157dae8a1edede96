package cli

import (
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// solutionWriter writes a CSV row for each task or each step: the task, the time,
// the state, the outputs, the status, and then the task's inputs and cost.
type solutionWriter struct {
	w                           io.Writer
	parameters, states, outputs []string
	trajectories                bool
	row, tail                   []byte
}

func (sw *solutionWriter) header() error {
	own := func(name string) string { // yields to a user's name
		for slices.Contains(sw.states, name) || slices.Contains(sw.parameters, name) || slices.Contains(sw.outputs, name) {
			name += "_"
		}
		return name
	}
	names := slices.Concat([]string{own("task"), own("t")}, sw.states, sw.outputs, []string{own("status")}, sw.parameters)
	if !sw.trajectories {
		for _, state := range sw.states {
			names = append(names, state+"(0)")
		}
	}
	for i, name := range names {
		names[i] = textio.CSVText(name)
	}
	return csv.NewWriter(sw.w).WriteAll([][]string{append(names, own("evaluations"))})
}

func (sw *solutionWriter) write(s *engine.Solution) error {
	if s.Task == 0 {
		if err := sw.header(); err != nil {
			return err
		}
	}
	status := ",ok"
	if s.Diverged {
		status = ",diverged"
	}
	sw.tail = appendCells(append(sw.tail[:0], status...), s.Parameters...)
	if !sw.trajectories {
		sw.tail = appendCells(sw.tail, s.Initial...)
	}
	sw.tail = append(strconv.AppendInt(append(sw.tail, ','), int64(s.Evaluations), 10), '\n')

	var err error
	if sw.trajectories {
		err = sw.writeRow(s.Task, 0, s.Initial, s.InitialOutputs)
	}
	d, outputs := len(sw.states), len(sw.outputs)
	for i := 0; i < len(s.Times) && err == nil; i++ {
		err = sw.writeRow(s.Task, s.Times[i], s.States[i*d:][:d], s.Outputs[i*outputs:][:outputs])
	}
	return err
}

func (sw *solutionWriter) writeRow(task int, t float64, state, outputs []float64) error {
	sw.row = appendCells(appendCells(strconv.AppendInt(sw.row[:0], int64(task), 10), t), state...)
	sw.row = append(appendCells(sw.row, outputs...), sw.tail...)
	_, err := sw.w.Write(sw.row)
	return err
}

// appendCells writes numbers that read back exactly, and leaves a cell empty for one that is not finite.
func appendCells(row []byte, numbers ...float64) []byte {
	for _, x := range numbers {
		row = append(row, ',')
		if math.Abs(x) <= math.MaxFloat64 {
			row = strconv.AppendFloat(row, x, 'g', -1, 64)
		}
	}
	return row
}
