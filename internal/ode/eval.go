package ode

// Values appends the value of every node at (t, y), using the math package alone. It is the
// plain statement of what a System means, and is not built for speed.
func (s *System) Values(values []float64, t float64, params, y []float64) []float64 {
	first := len(values)
	for _, node := range s.Nodes {
		var value float64
		switch node.Op {
		case Const:
			value = node.Value
		case Time:
			value = t
		case State:
			value = y[node.A]
		case Parameter:
			value = params[node.A]
		default: // an operand that it lacks is node 0
			known := values[first:]
			value = node.Op.Function().Eval(known[node.A], known[node.B], known[node.C])
		}
		values = append(values, value)
	}
	return values
}

// Slope stores f(t, y; params) in out.
func (s *System) Slope(t float64, params, y, out []float64) {
	values := s.Values(make([]float64, 0, len(s.Nodes)), t, params, y)
	for i, node := range s.Slopes {
		out[i] = values[node]
	}
}
