package textio

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// File is a buffered output that replaces its path only on Commit.
type File struct {
	path     string // as the user gave it
	target   string // what Commit replaces; empty when writing straight through
	file     *os.File
	buffer   *bufio.Writer
	finished bool
}

// WriteFile replaces a file with data, or leaves it as it was.
func WriteFile(path string, data []byte) error {
	file, err := Create(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.Commit()
}

// CheckWritable tells before a long run whether Create would work. It changes nothing.
func CheckWritable(path string) error {
	// Opening and closing a named pipe would end its reader's input.
	if info, err := os.Stat(path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return nil
	}
	file, err := Create(path)
	if err == nil {
		file.Discard()
	}
	return err
}

// Create starts an output. It follows symbolic links and keeps an existing file's
// permissions. Devices, pipes and the process's own output are written straight through.
func Create(path string) (*File, error) {
	if path == "" {
		return nil, fault.Inputf("the output path is empty; name a file")
	}
	f := &File{path: path}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = f.openTemporary(nil)
	case err != nil:
	case info.IsDir():
		return nil, fault.Inputf("cannot write %s: it is a directory; name a file", path)
	case standardStream(info) != nil:
		f.file = standardStream(info)
	case info.Mode().IsRegular():
		err = f.openTemporary(info)
	default:
		f.file, err = os.OpenFile(path, os.O_WRONLY, 0)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Inputf("cannot write %s: its folder does not exist; create it or choose another path", path)
	}
	if err != nil {
		return nil, fault.Inputf("cannot write %s: %w; choose another path", path, cause(err))
	}
	f.buffer = bufio.NewWriterSize(f.file, 64<<10)
	return f, nil
}

// standardStream finds /dev/stdout and its like, which are regular files when redirected to one.
func standardStream(info fs.FileInfo) *os.File {
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if own, err := stream.Stat(); err == nil && os.SameFile(info, own) {
			return stream
		}
	}
	return nil
}

func (f *File) openTemporary(existing fs.FileInfo) (err error) {
	f.target = followLinks(f.path)
	mode := fs.FileMode(0o666)
	if existing != nil {
		// A rename would replace even a file that is protected from writing.
		probe, err := os.OpenFile(f.target, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_ = probe.Close()
		mode = existing.Mode().Perm()
	}
	folder, _ := filepath.Split(f.target)
	name := fmt.Sprintf("%s.rknn-%016x.tmp", folder, rand.Uint64())
	f.file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if existing != nil {
		_ = f.file.Chmod(mode) // undoes the umask; some file systems have no permissions
	}
	return nil
}

// followLinks resolves the last element of a path, even to a file that does not exist yet.
func followLinks(path string) string {
	for range 255 {
		link, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(link) {
			folder, _ := filepath.Split(path) // not cleaned: ".." may follow a linked folder
			link = folder + link
		}
		path = link
	}
	return path
}

// Write adds to the output.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.buffer.Write(p)
	return n, f.describe(err)
}

// Commit puts the whole output in place, or on failure leaves the path as it was.
func (f *File) Commit() error {
	if f.finished {
		return f.describe(fs.ErrClosed)
	}
	defer f.Discard()
	err := f.buffer.Flush()
	if err != nil || f.target == "" {
		return f.describe(err)
	}
	err = f.file.Sync()
	if err == nil {
		err = f.file.Close()
	}
	if err == nil {
		err = os.Rename(f.file.Name(), f.target)
	}
	f.finished = err == nil
	return f.describe(err)
}

// Discard abandons the output. After Commit it does nothing, so it can be deferred.
func (f *File) Discard() {
	if f.finished {
		return
	}
	f.finished = true
	if f.file != os.Stdout && f.file != os.Stderr {
		_ = f.file.Close()
	}
	if f.target != "" {
		_ = os.Remove(f.file.Name())
	}
}

func (f *File) describe(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", f.path, cause(err))
}
