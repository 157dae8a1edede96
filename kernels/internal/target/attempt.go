package target

// Attempt is Scope for work that may fail without failing s. Nothing compiled in s may run in it.
func (s *Session) Attempt() *Session {
	attempt := s.Scope()
	attempt.err = new(s.Err())
	return attempt
}
