package fault

import "errors"

type flagError struct {
	error
	flags string
}

func (e flagError) Unwrap() error { return e.error }

// OnCommandLine notes the flags that carry out an error's remedy. The error's text stays free
// of them, for callers of the library; the command line adds them through Flags.
func OnCommandLine(flags string, err error) error { return flagError{error: err, flags: flags} }

// Flags returns what OnCommandLine noted, or "".
func Flags(err error) string {
	noted, _ := errors.AsType[flagError](err)
	return noted.flags
}
