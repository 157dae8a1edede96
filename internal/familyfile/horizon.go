package familyfile

// Until returns the family with another horizon. Its steps, its tasks and its Source stay as they are.
func (m *Family) Until(horizon float64) *Family {
	moved := *m
	moved.horizon = horizon
	return &moved
}
