package familyfile

import (
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

const (
	fewestRows = 10  // leaves two rows each for validation and test
	enoughRows = 100 // leaves twenty
	heldOut    = 5   // one row in this many is for test, and another for validation

	// blockRows rows are allocated at a time. One slice that grew by copying would need thrice the table's size.
	blockRows = 64
	// maxRecordedValues bounds a table to train on. The result records it as text of up
	// to 25 bytes a number, and saving and loading hold several copies of that.
	maxRecordedValues = 10_000_000
)

// table is the numbers of a CSV file.
type table struct {
	file     string
	names    []string // the family's names for the columns
	unknown  []string // ignored columns that are not labels
	warnings []string

	blocks [][]float64 // of blockRows rows each
	rows   int
}

func (t *table) count() int { return t.rows }

func (t *table) row(i int) []float64 {
	return t.blocks[i/blockRows][i%blockRows*len(t.names):][:len(t.names)]
}

func (t *table) add(row []float64) {
	if t.rows%blockRows == 0 {
		t.blocks = append(t.blocks, make([]float64, blockRows*len(row)))
	}
	copy(t.row(t.rows), row)
	t.rows++
}

func (t *table) warnf(line int, format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf("%s:%d: ", t.file, line)+fmt.Sprintf(format, args...))
}

// rowSplit deals a table's rows to the splits. Equal rows count once, so none
// is both trained and tested on. Solving needs none of this, so it is computed on demand.
type rowSplit struct {
	*table
	distinct func() []int32
	extents  func() []interval

	mutex    sync.Mutex
	seed     uint64
	shuffled []int32
}

// newRowSplit compares rows by the given columns: those that affect a task.
func newRowSplit(t *table, columns []int32) *rowSplit {
	compare := func(i, j int32) int {
		a, b := t.row(int(i)), t.row(int(j))
		for _, column := range columns {
			if a[column] < b[column] {
				return -1
			}
			if a[column] > b[column] {
				return 1
			}
		}
		return 0
	}
	return &rowSplit{table: t, extents: sync.OnceValue(t.measure), distinct: sync.OnceValue(func() []int32 {
		rows := make([]int32, t.count())
		for i := range rows {
			rows[i] = int32(i)
		}
		slices.SortFunc(rows, compare)
		return slices.CompactFunc(rows, func(i, j int32) bool { return compare(i, j) == 0 })
	})}
}

// span returns a split's part of the shuffled rows.
func (r *rowSplit) span(split Split) (start, count int) {
	if split == All {
		return 0, r.count()
	}
	total := len(r.distinct())
	held := (total + heldOut/2) / heldOut
	switch split {
	case Test:
		return 0, held
	case Validation:
		return held, held
	}
	return 2 * held, total - 2*held
}

// order returns a split's rows, or nil for every row in file order.
func (r *rowSplit) order(seed uint64, split Split) []int32 {
	if split == All {
		return nil
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.shuffled == nil || r.seed != seed {
		// A stored seed must give the same test rows for ever, which math/rand's Shuffle does not promise.
		r.seed = seed
		r.shuffled = slices.Clone(r.distinct())
		for i := range r.shuffled {
			j, _ := bits.Mul64(mix(mix(seed)+uint64(i+1)*golden), uint64(i+1))
			r.shuffled[i], r.shuffled[j] = r.shuffled[j], r.shuffled[i]
		}
	}
	start, count := r.span(split)
	return r.shuffled[start : start+count]
}

// CheckSplit tells whether a CSV file has enough rows, and not too many, to train and test on.
// The warning is "" when there is nothing to say.
func (m *Family) CheckSplit() (warning string, err error) {
	if m.rows == nil {
		return "", nil
	}
	total := m.rows.count()
	if most := maxRecordedValues / len(m.rows.names); total > most {
		return "", fault.Inputf("%s has %d rows, more than a learned method can record; train on a sample of at most %d", m.rows.file, total, most)
	}
	distinct := len(m.rows.distinct())
	has := fmt.Sprintf("%s has %d rows", m.rows.file, total)
	if total == 1 {
		has = m.rows.file + " has 1 row"
	}
	if distinct < total {
		has += fmt.Sprintf(" (%d distinct; repeats count once)", distinct)
	}
	dealt := fmt.Sprintf("%d for training, %d for validation and %d for test", m.Available(Training), m.Available(Validation), m.Available(Test))
	switch {
	case distinct < fewestRows:
		return "", fault.Inputf("%s, too few to split into training, validation and test; give at least %d distinct rows, and %d for steady scores",
			has, fewestRows, enoughRows)
	case distinct < enoughRows:
		return fmt.Sprintf("%s: only %s; scores from so few are rough, so give %d or more if you can", has, dealt, enoughRows), nil
	case distinct < total:
		return has + ": " + dealt, nil
	}
	return "", nil
}
