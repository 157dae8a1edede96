package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func (c *console) completion() *cli.Command {
	return &cli.Command{
		Name: "completion", Usage: "print a script for tab completion", ArgsUsage: "bash|zsh|fish", Action: c.runCompletion,
		Description: "Example:\n  source <(" + program + " completion bash)",
	}
}

func (c *console) runCompletion(ctx *cli.Context) error {
	shells, err := arguments(ctx, 1, 1)
	if err != nil {
		return err
	}
	var script string
	switch shells[0] {
	case "bash":
		script = bashCompletion(ctx.App) + "complete -o filenames -F _rknn_gpu rknn-gpu\n"
	case "zsh": // with -o filenames, it would put no space after a word that is not a file
		script = "autoload -U +X compinit bashcompinit\n(( $+functions[compdef] )) || compinit -i\nbashcompinit\n" +
			bashCompletion(ctx.App) + "complete -F _rknn_gpu rknn-gpu\n"
	case "fish":
		script, err = ctx.App.ToFishCompletion()
		if err != nil {
			return err
		}
	default:
		return fault.Inputf("unknown shell %q; use bash, zsh or fish", shells[0])
	}
	return c.answer(map[string]string{"script": script}, func(w io.Writer) { fmt.Fprint(w, script) })
}

const bashTemplate = `_rknn_gpu() {
  local current=${COMP_WORDS[COMP_CWORD]} words= flags= files=
  case ${COMP_WORDS[1]} in
%s  esac
  case $current in -*) words=$flags files= ;; esac
  case ${COMP_WORDS[COMP_CWORD-1]} in
    --family) words='%s' files=yes ;;
    --show) words='%[2]s' ;;
    --to) words='%s' files= ;;
    --reference) words='%s' ;;
    --method) words='search paper' ;;
    --device) words='auto cpu 0' files= ;;
    --out|--tasks|--from|--report|--checkpoint|--dump-ptx) words= files=yes ;;
    completion) words='bash zsh fish' ;;
  esac
  if [ "$COMP_CWORD" = 1 ]; then words='%s --help --version' files=; fi
  COMPREPLY=($(compgen -W "$words" -- "$current"))
  if [ -n "$files" ]; then
    local IFS=$'\n'
    COMPREPLY+=($(compgen -f -- "$current"))
  fi
}
`

func bashCompletion(app *cli.App) string {
	var cases string
	var commands, names []string
	for _, t := range slices.Concat(tableau.Catalogue(), tableau.Adams()) {
		names = append(names, t.Name)
	}
	classical := strings.Join(names, " ")
	for _, command := range app.Commands {
		var flags []string
		for _, flag := range command.Flags {
			flags = append(flags, "--"+flag.Names()[0])
		}
		cases += fmt.Sprintf("    %s) flags='%s'", command.Name, strings.Join(flags, " "))
		if strings.HasPrefix(command.ArgsUsage, "TABLEAU") {
			cases += fmt.Sprintf(" words='%s' files=yes", classical)
		}
		cases, commands = cases+" ;;\n", append(commands, command.Name)
	}
	return fmt.Sprintf(bashTemplate, cases, strings.Join(family.Names(), " "), strings.Join(tableau.Formats(), " "), classical, strings.Join(commands, " "))
}
