package xpp

import (
	"regexp"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// table is a formula's values at evenly spaced points.
type table struct {
	formula      *model.Symbol // a function of t
	points       int
	low, spacing float64
}

func (t *table) sample(point int) *model.Formula {
	return model.Invoke(t.formula, model.Number(t.low+float64(point)*t.spacing))
}

// interpolate is linear between the points, and beyond them.
func (t *table) interpolate(x *model.Formula) *model.Formula {
	low, spacing := model.Number(t.low), model.Number(t.spacing)
	position := model.Infix(model.Infix(x, "-", low), "/", spacing)
	piece := model.Call("max", model.Number(0), model.Call("min", model.Number(float64(t.points-2)), model.Call("floor", position)))
	at := func(point *model.Formula) *model.Formula {
		return model.Invoke(t.formula, model.Infix(low, "+", model.Infix(point, "*", spacing)))
	}
	rise := model.Infix(at(model.Infix(piece, "+", model.Number(1))), "-", at(piece))
	return model.Infix(at(piece), "+", model.Infix(rise, "*", model.Infix(position, "-", piece)))
}

var formulaTable = regexp.MustCompile(`^(\S+)\s+%\s*(\d{1,9})\s+(\S+)\s+(\S+)\s+(.*)`)

// declareTable reads "w % points low high formula".
func (r *reader) declareTable(l line, text string) error {
	parts := formulaTable.FindStringSubmatch(text)
	if parts == nil {
		return r.Errorf(l.number, "table %s is not a formula, and importing reads no other file; write it like table w %% 11 0 1 sin(t), or use interp in the family", textio.Shorten(text))
	}
	points, _ := strconv.Atoi(parts[2])
	low, errLow := textio.ParseNumber(parts[3])
	high, errHigh := textio.ParseNumber(parts[4])
	if errLow != nil || errHigh != nil || points < 2 || low >= high {
		return r.Errorf(l.number, "a table needs 2 points or more, and then two numbers in increasing order; correct this one")
	}
	s, err := r.declare(l, parts[1], model.Function)
	if err != nil {
		return err
	}
	t := &table{points: points, low: low, spacing: (high - low) / float64(points-1)}
	t.formula = r.Add(model.Symbol{Name: s.Name + "_at", Invented: true, Line: l.number, Role: model.Function, Arguments: []*model.Symbol{{Name: "t"}}})
	r.formulas = append(r.formulas, pendingFormula{owner: t.formula, text: parts[5], table: true})
	s.Arguments = []*model.Symbol{{Name: "x"}}
	s.Value = t.interpolate(model.Read(s.Arguments[0]))
	r.tables[s] = t
	return nil
}
