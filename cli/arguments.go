package cli

import (
	"fmt"
	"math"
	"math/big"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// option is a flag as it was typed.
type option struct {
	name, value string
	hasValue    bool
}

// commandLine is the arguments, sorted into flags and other words.
type commandLine struct {
	options []option
	words   []string
}

func (l commandLine) has(names ...string) bool {
	return slices.ContainsFunc(l.options, func(o option) bool { return slices.Contains(names, o.name) })
}

// arrange puts the command first and its flags before its arguments, the only
// order that urfave/cli reads. On the way it explains unknown names.
func arrange(app *cli.App, args []string) ([]string, error) {
	if slices.Contains(args, "--generate-bash-completion") {
		return args, nil
	}
	line, err := splitLine(app, args)
	if err != nil {
		return nil, err
	}
	help := line.has("help", "h")
	if len(line.words) > 0 && line.words[0] == "help" {
		line.words = line.words[1:]
		help = true
	}
	var commands []string
	for _, command := range app.Commands {
		commands = append(commands, command.Name)
	}
	switch {
	case line.has("version", "v"):
		return []string{"--version"}, nil
	case len(line.words) == 0 && (help || len(line.options) == 0):
		return []string{"--help"}, nil
	case len(line.words) == 0:
		return nil, fault.Inputf("no command was given; use one of %s", strings.Join(commands, ", "))
	case app.Command(line.words[0]) == nil:
		return nil, unknown("command", line.words[0], commands, "")
	case help:
		return []string{line.words[0], "--help"}, nil
	}
	command := app.Command(line.words[0])
	line.words = line.words[1:]
	if err := line.takeFamily(command); err != nil {
		return nil, err
	}
	arranged := []string{command.Name}
	for _, o := range line.options {
		flag, err := o.spell(command)
		if err != nil {
			return nil, err
		}
		arranged = append(arranged, flag)
	}
	return slices.Concat(arranged, []string{"--"}, line.words), nil
}

func splitLine(app *cli.App, args []string) (commandLine, error) {
	takesValue := map[string]bool{}
	for _, command := range app.Commands {
		for _, flag := range command.Flags {
			takesValue[flag.Names()[0]] = flag.(cli.DocGenerationFlag).TakesValue()
		}
	}
	var line commandLine
	for i := 0; i < len(args); i++ {
		if args[i] == "--" {
			line.words = append(line.words, args[i+1:]...)
			break
		}
		if len(args[i]) < 2 || args[i][0] != '-' {
			line.words = append(line.words, args[i])
			continue
		}
		var o option
		o.name, o.value, o.hasValue = strings.Cut(strings.TrimLeft(args[i], "-"), "=")
		if takesValue[o.name] && !o.hasValue {
			i++
			if i == len(args) {
				return line, fault.Inputf("--%s needs a value", o.name)
			}
			o.value, o.hasValue = args[i], true
		}
		line.options = append(line.options, o)
	}
	return line, nil
}

// takeFamily reads `train mine.toml` and `eval rk4 mine.toml` as if --family stood before the file.
func (l *commandLine) takeFamily(command *cli.Command) error {
	if findFlag(command, "family") == nil {
		return nil
	}
	needsTableau := strings.HasPrefix(command.ArgsUsage, "TABLEAU")
	i := slices.IndexFunc(l.words, func(word string) bool { return !needsTableau || namesFamily(word) })
	if i < 0 || !needsTableau && (len(l.words) > 1 || l.has("family")) {
		return nil
	}
	name := l.words[i]
	switch {
	case l.has("family"):
		return fault.Inputf("%s is a family, and --family names another; give one", name)
	case needsTableau && len(l.words) == 1:
		return fault.Inputf("%[1]s is a family, and %[2]s also needs a method, as in `%[3]s %[2]s rk4 --family %[1]s`; "+
			"to learn one, run `%[3]s train --family %[1]s`", name, command.Name, program)
	}
	l.options = append(l.options, option{name: "family", value: name, hasValue: true})
	l.words = slices.Delete(l.words, i, i+1)
	return nil
}

// namesFamily tells a family from a tableau, by its name alone.
func namesFamily(word string) bool {
	if strings.EqualFold(filepath.Ext(word), ".toml") {
		return true
	}
	_, err := os.Stat(word)
	return err != nil && slices.Contains(family.Names(), word)
}

func findFlag(command *cli.Command, name string) cli.Flag {
	for _, flag := range command.Flags {
		if flag.Names()[0] == name {
			return flag
		}
	}
	return nil
}

// spell writes an option as the command's flag reads it.
func (o option) spell(command *cli.Command) (string, error) {
	var err error
	switch findFlag(command, o.name).(type) {
	case nil:
		var known []string
		for _, flag := range command.Flags {
			known = append(known, "--"+flag.Names()[0])
		}
		return "", unknown("flag", "--"+o.name, known, command.Name+" ")
	case *cli.IntFlag, *cli.Uint64Flag:
		o.value, err = wholeNumber(o.value)
	case *cli.Float64Flag:
		o.value, err = realNumber(o.value)
	}
	switch {
	case err != nil:
		return "", fault.Inputf("--%s: %w; see %s %s --help", o.name, err, program, command.Name)
	case o.hasValue:
		return "--" + o.name + "=" + o.value, nil
	}
	return "--" + o.name, nil
}

// wholeNumber writes out a count such as 1e6 or 2.5e3.
func wholeNumber(text string) (string, error) {
	const largestExact = 1 << 53 // beyond it, a float64 skips whole numbers
	if _, isInteger := new(big.Int).SetString(text, 0); isInteger {
		return text, nil
	}
	x, err := textio.ParseNumber(text)
	switch {
	case err != nil || x != math.Trunc(x) || groupedThousands.MatchString(text):
		return "", fmt.Errorf("%q is not a whole number; write it like 4, 1000000 or 1e6", textio.Shorten(text))
	case math.Abs(x) > largestExact:
		return "", fmt.Errorf("%s is too large", textio.Shorten(text))
	}
	return strconv.FormatInt(int64(x), 10), nil
}

// groupedThousands matches 1.000, which is a thousand in much of the world.
var groupedThousands = regexp.MustCompile(`^\d{1,3}\.000$`)

// realNumber also reads a fraction, as in --step 1/30.
func realNumber(text string) (string, error) {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		return text, nil
	}
	above, below, isFraction := strings.Cut(text, "/")
	if !isFraction {
		below = "1"
	}
	numerator, errAbove := textio.ParseNumber(above)
	denominator, errBelow := textio.ParseNumber(below)
	if errAbove != nil || errBelow != nil || denominator == 0 {
		return "", fmt.Errorf("%q is not a number; write one, like 0.05, 1e-6 or 1/30", textio.Shorten(text))
	}
	return strconv.FormatFloat(numerator/denominator, 'g', -1, 64), nil
}

func unknown(kind, name string, choices []string, command string) error {
	remedy := fmt.Sprintf("see %s %s--help", program, command)
	if nearest, ok := textio.Nearest(name, choices); ok {
		remedy = fmt.Sprintf("did you mean %s?", nearest)
	}
	return fault.Inputf("unknown %s %q; %s", kind, textio.Shorten(name), remedy)
}

// arguments checks that there are from least to most of them.
func arguments(ctx *cli.Context, least, most int) ([]string, error) {
	args := ctx.Args().Slice()
	usage := strings.TrimSpace(fmt.Sprint(program, " ", ctx.Command.Name, " [flags] ", ctx.Command.ArgsUsage))
	if len(args) < least {
		return nil, fault.Inputf("an argument is missing; usage: %s", usage)
	}
	if len(args) > most {
		return nil, fault.Inputf("unexpected argument %q; usage: %s", textio.Shorten(args[most]), usage)
	}
	return args, nil
}
