package tableau

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

const (
	formatName = "rknn-tableau"
	// A method without memory is saved in the first version, which every release reads.
	formatVersion, memoryVersion = 1, 2
	// maxFileSize leaves room for a training record that holds the largest table of tasks.
	maxFileSize = 2000 << 20
)

// Load returns the classical method of that name, or else reads the file at that path.
// Write "./rk4" for a file that is named like a classical method.
func Load(nameOrPath string) (*Tableau, error) {
	if t, ok := Classical(nameOrPath); ok {
		return t, nil
	}
	text, err := textio.ReadFile(nameOrPath, maxFileSize)
	if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(nameOrPath, `./\`) {
		return nil, unknownMethod(nameOrPath)
	}
	if err != nil {
		return nil, err
	}
	return parseFile(nameOrPath, text)
}

func unknownMethod(name string) error {
	var names []string
	for _, t := range slices.Concat(Catalogue(), Adams()) {
		names = append(names, t.Name)
	}
	remedy := "give a tableau file or one of " + strings.Join(names, ", ")
	if meant := meantBy(name, names); meant != nil {
		remedy = fmt.Sprintf("did you mean %s? Otherwise %s", strings.Join(meant, " or "), remedy)
	}
	return fault.Inputf("%q is neither a file nor a classical method; %s", textio.Shorten(name), remedy)
}

// meantBy quotes the names that a slip could stand for. Other digits make another method, and in
// a short name so does another letter: am4 is not ab4.
func meantBy(typed string, names []string) (meant []string) {
	const digits, shortName = "0123456789", 5
	typed = strings.ToLower(typed)
	stem := strings.TrimRight(typed, digits)
	for _, name := range names {
		nameStem := strings.TrimRight(name, digits)
		_, alike := textio.Nearest(stem, []string{nameStem})
		if typed == nameStem || alike && len(typed) >= shortName && typed[len(stem):] == name[len(nameStem):] {
			meant = append(meant, strconv.Quote(name))
		}
	}
	return meant
}

// Parse reads the contents of a tableau file. The file's name appears in errors,
// and names a tableau that has no name of its own.
func Parse(file string, data []byte) (*Tableau, error) {
	if len(data) > maxFileSize {
		return nil, textio.TooLarge(file, maxFileSize)
	}
	text, err := textio.Decode(file, data)
	if err != nil {
		return nil, err
	}
	return parseFile(file, text)
}

func parseFile(file, text string) (*Tableau, error) {
	t, err := parse(file, text)
	if err == nil && t.Name == "" && file != "" {
		t.Name = strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
	}
	return t, err
}

// Save writes the tableau's file. On failure, whatever was at path is left as it was.
func (t *Tableau) Save(path string) error {
	data, err := t.MarshalJSON()
	if err != nil {
		return err
	}
	if len(data) >= maxFileSize {
		return fault.Inputf("cannot write %s: its training record is above the limit of %d MiB; train on fewer tasks",
			path, maxFileSize>>20)
	}
	return textio.WriteFile(path, append(data, '\n'))
}

// UnmarshalJSON reads the file format, as Parse does.
func (t *Tableau) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	parsed, err := parse("tableau", string(data))
	if err == nil {
		*t = *parsed
	}
	return err
}

// MarshalJSON writes the file format. Every number reads back exactly.
func (t Tableau) MarshalJSON() ([]byte, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	version := formatVersion
	if t.Memory != nil {
		version = memoryVersion
	}
	fmt.Fprintf(&out, "{\n  \"format\": %q,\n  \"version\": %d", formatName, version)
	var err error
	member := func(key string, value any) {
		fmt.Fprintf(&out, ",\n  %q: ", key)
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("  ", "  ")
		err = errors.Join(err, encoder.Encode(value))
		out.Truncate(out.Len() - len("\n"))
	}
	if t.Name != "" {
		member("name", t.Name)
	}
	if t.Source != "" {
		member("source", t.Source)
	}
	fmt.Fprintf(&out, ",\n  \"a\": %s,\n  \"b\": %s", rowByRow(t.A, "  "), oneLine(t.B))
	if t.BEmbedded != nil {
		fmt.Fprintf(&out, ",\n  \"b_embedded\": %s", oneLine(t.BEmbedded))
	}
	if t.Memory != nil {
		name, _ := json.Marshal(t.Memory.Starter.Name) // a string always can be
		fmt.Fprintf(&out, ",\n  \"memory\": %s", t.Memory.json(string(name)))
	}
	if t.Training != nil {
		member("training", t.Training)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write the training record: %w", err)
	}
	out.WriteString("\n}")
	return out.Bytes(), nil
}

// rowByRow writes a matrix whose key has that indent.
func rowByRow(matrix rows, indent string) string {
	lines := make([]string, len(matrix))
	for i, row := range matrix {
		lines[i] = indent + "  " + oneLine(row)
	}
	return "[\n" + strings.Join(lines, ",\n") + "\n" + indent + "]"
}

// oneLine relies on fmt printing the shortest digits that identify a float64.
func oneLine(values []float64) string {
	return strings.ReplaceAll(fmt.Sprint(values), " ", ", ")
}
