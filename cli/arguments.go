package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// arrange puts the command first and its flags before its arguments, the only
// order that urfave/cli reads. On the way it explains unknown names.
func arrange(app *cli.App, args []string) ([]string, error) {
	if slices.Contains(args, "--generate-bash-completion") {
		return args, nil
	}
	takesValue := map[string]bool{}
	var commands []string
	for _, command := range app.Commands {
		commands = append(commands, command.Name)
		for _, flag := range command.Flags {
			takesValue[flag.Names()[0]] = flag.(cli.DocGenerationFlag).TakesValue()
		}
	}
	var flags, names, words []string
	for i := 0; i < len(args); i++ {
		if args[i] == "--" {
			words = append(words, args[i+1:]...)
			break
		}
		if len(args[i]) < 2 || args[i][0] != '-' {
			words = append(words, args[i])
			continue
		}
		name, _, hasValue := strings.Cut(strings.TrimLeft(args[i], "-"), "=")
		flags, names = append(flags, args[i]), append(names, name)
		if takesValue[name] && !hasValue {
			if i++; i == len(args) {
				return nil, fault.Inputf("--%s needs a value", name)
			}
			flags = append(flags, args[i])
		}
	}

	help := slices.Contains(names, "help") || slices.Contains(names, "h")
	if len(words) > 0 && words[0] == "help" {
		words, help = words[1:], true
	}
	switch {
	case slices.Contains(names, "version") || slices.Contains(names, "v"):
		return []string{"--version"}, nil
	case len(words) == 0 && (help || len(flags) == 0):
		return []string{"--help"}, nil
	case len(words) == 0:
		return nil, fault.Inputf("no command was given; use one of %s", strings.Join(commands, ", "))
	case app.Command(words[0]) == nil:
		return nil, unknown("command", words[0], commands, "")
	case help:
		return []string{words[0], "--help"}, nil
	}
	var known []string
	for _, flag := range app.Command(words[0]).Flags {
		known = append(known, "--"+flag.Names()[0])
	}
	for _, name := range names {
		if !slices.Contains(known, "--"+name) {
			return nil, unknown("flag", "--"+name, known, words[0]+" ")
		}
	}
	return slices.Concat(words[:1], flags, []string{"--"}, words[1:]), nil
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
	args, usage := ctx.Args().Slice(), strings.TrimSpace(fmt.Sprint(program, " ", ctx.Command.Name, " [flags] ", ctx.Command.ArgsUsage))
	if len(args) < least {
		return nil, fault.Inputf("an argument is missing; usage: %s", usage)
	}
	if len(args) > most {
		return nil, fault.Inputf("unexpected argument %q; usage: %s", textio.Shorten(args[most]), usage)
	}
	return args, nil
}
