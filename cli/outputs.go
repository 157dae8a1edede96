package cli

import (
	"bufio"
	"io"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// output is a file being written. Discard does nothing after Commit, so it can be deferred.
type output interface {
	io.Writer
	Commit() error
	Discard()
}

// isStandardOutput recognises "-", /dev/stdout, and the file that standard output is sent to.
func isStandardOutput(path string) bool {
	if path == "-" || path == "/dev/stdout" {
		return true
	}
	named, errNamed := os.Stat(path)
	own, errOwn := os.Stdout.Stat()
	return errNamed == nil && errOwn == nil && os.SameFile(named, own) && path != os.DevNull
}

// outputName is a path as a message should call it.
func outputName(path string) string {
	if isStandardOutput(path) {
		return "standard output"
	}
	return path
}

// create starts the file at a path that checkOutputs has passed.
func (c *console) create(path string) (output, error) {
	if !isStandardOutput(path) {
		return textio.Create(path)
	}
	const bufferSize = 64 << 10
	c.reserveStandardOutput()
	return streamed{bufio.NewWriterSize(c.out.(divertedOutput).file, bufferSize)}, nil
}

// save writes a whole file as create does.
func (c *console) save(path string, data []byte) error {
	out, err := c.create(path)
	if err != nil {
		return err
	}
	defer out.Discard()
	if _, err := out.Write(data); err != nil {
		return err
	}
	return out.Commit()
}

// saveTableau is save for a method's file.
func (c *console) saveTableau(path string, t *tableau.Tableau) error {
	if !isStandardOutput(path) {
		return t.Save(path)
	}
	data, err := t.MarshalJSON()
	if err != nil {
		return err
	}
	return c.save(path, append(data, '\n'))
}

// divertedOutput sends a command's text to standard error, because a file has standard output.
type divertedOutput struct {
	io.Writer
	file io.Writer
}

func (c *console) reserveStandardOutput() {
	if _, reserved := c.out.(divertedOutput); !reserved {
		c.out = divertedOutput{Writer: c.log, file: c.out}
	}
}

// streamed is a file on standard output.
type streamed struct{ buffer *bufio.Writer }

// Write does not split a row between flushes, so that progress can show between rows.
func (s streamed) Write(row []byte) (int, error) {
	if len(row) > s.buffer.Available() {
		if err := s.buffer.Flush(); err != nil {
			return 0, err
		}
	}
	return s.buffer.Write(row)
}

func (s streamed) Commit() error { return s.buffer.Flush() }
func (s streamed) Discard()      {}

// checkOutputs makes sure, before any work, that each path that is not empty can
// be written, and is neither another output nor one of the command's inputs.
func checkOutputs(ctx *cli.Context, paths ...string) error {
	taken := append(ctx.Args().Slice(), ctx.String("family"), ctx.String("tasks"))
	inputs := len(taken)
	streams := 0
	for _, path := range paths {
		if path == "" {
			continue
		}
		for i, other := range taken {
			if sameRegularFile(path, other) || i >= inputs && filepath.Clean(path) == filepath.Clean(other) && path != os.DevNull {
				return fault.Inputf("%s is named twice, and writing it would lose the other; choose another file", outputName(path))
			}
		}
		taken = append(taken, path)
		if !isStandardOutput(path) {
			if err := textio.CheckWritable(path); err != nil {
				return err
			}
			continue
		}
		streams++
		switch {
		case path == ctx.String("checkpoint"):
			return fault.Inputf("a checkpoint is rewritten as the run goes, so it cannot be standard output; name a file")
		case ctx.Bool("json"):
			return fault.Inputf("a file and the document of --json cannot share standard output; name a file in place of %s", path)
		case streams > 1:
			return fault.Inputf("two files cannot share standard output; name a file in place of %s", path)
		}
		consoleOf(ctx.Context).reserveStandardOutput()
	}
	return nil
}

func sameRegularFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}
