// Rknn-gpu learns a Runge-Kutta method for a family of ODEs, shows how much more
// accurate it is than the classical ones, and exports it.
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/rknn-gpu/rknn-gpu/cli"
)

// heapTarget makes the collector work harder before garbage takes a run past the stated 4 GB, or past a cap.
func heapTarget() int64 {
	const (
		least, usual = 256 << 20, 2 << 30
		// The runtime and the C library reserve this much address space, and never touch most of it.
		reserved = 1800 << 20
	)
	// Freed blocks stay mapped, and a large one may fit none of the gaps, so half is left for that.
	return max(least, min(usual, (addressSpace()-reserved)/2))
}

func main() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(heapTarget())
	}
	os.Exit(cli.Run(untilSignal(), os.Args[1:], os.Stdout, os.Stderr))
}

// untilSignal returns a context that Ctrl-C, SIGTERM or a hang-up cancels, so that the work is saved.
func untilSignal() context.Context {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // catching it would undo nohup
		signals = append(signals, syscall.SIGHUP)
	}
	received := make(chan os.Signal, 1)
	signal.Notify(received, signals...)
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-received
		// A closing terminal hangs up more than once, and takes the readers of our pipes with it.
		signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
		signal.Stop(received) // a second Ctrl-C ends the process at once
		cancel()
	}()
	return ctx
}
