package graph

// pageSize keeps a sparse table small, and the list of its pages short.
const pageSize = 256

// byValue holds a T for each value, at first the zero one. Values that are used together are numbered
// together, so in a program of millions it is several times as fast as a map.
type byValue[T any] struct{ pages []*[pageSize]T }

// at returns a place that stays valid as the table grows.
func (t *byValue[T]) at(v Value) *T {
	page := int(v) / pageSize
	for len(t.pages) <= page {
		t.pages = append(t.pages, nil)
	}
	if t.pages[page] == nil {
		t.pages[page] = new([pageSize]T)
	}
	return &t.pages[page][v%pageSize]
}

// derived is a value that may not have been needed yet.
type derived struct {
	value Value
	known bool
}
