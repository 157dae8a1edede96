// Rknn-gpu learns a Runge-Kutta method for a family of ODEs, shows how much more
// accurate it is than the classical ones, and exports it.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/rknn-gpu/rknn-gpu/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}
