// Package textio reads text files as people save them, and writes files atomically.
package textio

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/text/transform"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// ReadFile returns a file of at most limit bytes as Decode does.
func ReadFile(path string, limit int64) (string, error) {
	data, err := ReadBytes(path, limit)
	if err != nil {
		return "", err
	}
	return Decode(path, data)
}

// ReadBytes returns a file of at most limit bytes as it is.
func ReadBytes(path string, limit int64) ([]byte, error) {
	file, err := Open(path, limit)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(file)
}

// Decode returns data as UTF-8 with LF line ends and no byte-order mark. It reads
// UTF-8, UTF-16, UTF-32 and Windows-1252. The name is for error messages.
func Decode(name string, data []byte) (string, error) {
	decoded, err := NewReader(name, bytes.NewReader(data))
	if err != nil {
		return "", err
	}
	var text strings.Builder
	if _, err := io.Copy(&text, decoded); err != nil {
		return "", err
	}
	return text.String(), nil
}

// NewReader is Decode for a stream.
func NewReader(name string, raw io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(raw, 64<<10)
	head, err := buffered.Peek(headLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")) {
		return nil, fault.Inputf("%s is a workbook, document or archive; save it as plain text (a table as CSV)", name)
	}
	var source io.Reader = buffered
	if wide := wideEncoding(head); wide != nil {
		source = transform.NewReader(source, wide.NewDecoder())
	}
	return transform.NewReader(source, &cleaner{name: name}), nil
}

// Open opens a file for its raw bytes. A regular file above limit bytes is refused
// at once, and a pipe or device as soon as it has given more.
func Open(path string, limit int64) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Inputf("cannot read %s: %w; check the path", path, cause(err))
	}
	if err != nil {
		return nil, fault.Inputf("cannot read %s: %w", path, cause(err))
	}
	info, err := file.Stat()
	switch {
	case err != nil:
		err = fault.Inputf("cannot read %s: %w", path, cause(err))
	case info.IsDir():
		err = fault.Inputf("%s is a directory; name a file", path)
	case info.Mode().IsRegular() && info.Size() > limit:
		err = TooLarge(path, limit)
	default:
		return &limitedFile{file: file, limit: limit}, nil
	}
	_ = file.Close()
	return nil, err
}

// TooLarge is the error for an input above its limit in bytes.
func TooLarge(name string, limit int64) error {
	size := fmt.Sprintf("%d bytes", limit)
	if limit >= 1<<20 && limit%(1<<20) == 0 {
		size = fmt.Sprintf("%d MiB", limit>>20)
	}
	return fault.Inputf("%s is larger than the limit of %s; check that it is the right file", name, size)
}

type limitedFile struct {
	file        *os.File
	read, limit int64
}

func (l *limitedFile) Read(p []byte) (int, error) {
	n, err := l.file.Read(p)
	l.read += int64(n)
	if l.read > l.limit {
		return 0, TooLarge(l.file.Name(), l.limit)
	}
	return n, err
}

func (l *limitedFile) Close() error { return l.file.Close() }

// cause drops the operation and path that the os package puts before an error.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}
