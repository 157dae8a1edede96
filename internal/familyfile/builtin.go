package familyfile

import (
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

//go:embed builtin/*.toml
var builtinFiles embed.FS

// Builtins returns the names of the built-in families, in alphabetical order.
func Builtins() []string {
	files, _ := builtinFiles.ReadDir("builtin") // the compiler has checked that it exists
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimSuffix(file.Name(), ".toml")
	}
	return names
}

// Builtin returns a built-in family.
func Builtin(name string) (*Family, error) {
	data, err := builtinFiles.ReadFile("builtin/" + strings.ToLower(name) + ".toml")
	if err != nil {
		return nil, fault.Inputf("there is no built-in family %q; %s", textio.Shorten(name),
			suggest(name, Builtins(), "choose one of "+listed(Builtins())))
	}
	return Parse(strings.ToLower(name), data)
}

// Load returns the built-in family of that name, or else reads the file.
func Load(nameOrPath string) (*Family, error) {
	if slices.Contains(Builtins(), strings.ToLower(nameOrPath)) {
		return Builtin(nameOrPath)
	}
	if _, err := os.Stat(nameOrPath); errors.Is(err, fs.ErrNotExist) {
		remedy := suggest(strings.TrimSuffix(nameOrPath, ".toml"), Builtins(), "check the path, or choose one of "+listed(Builtins()))
		if _, err := os.Stat(nameOrPath + ".toml"); err == nil && filepath.Ext(nameOrPath) == "" {
			remedy = "did you mean " + nameOrPath + ".toml?"
		}
		return nil, fault.Inputf("%q is neither a file nor a built-in family; %s", nameOrPath, remedy)
	}
	data, err := textio.ReadBytes(nameOrPath, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(nameOrPath, data)
}
