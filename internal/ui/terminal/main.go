// Package terminal runs a command line, and keeps what it prints safe for a terminal.
package terminal

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"meshtune/internal/host/version"
)

// Main parses the command line into commands, runs the chosen one and exits. A command's Run
// method may take a context, which ends at the first interrupt; a second one kills the program.
// In place of Run, a command may have StandsFor, which returns another command line.
func Main(name, description string, commands any) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)

	parser := kong.Must(commands, kong.Name(name), kong.Description(description),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}))
	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parse(parser, args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v (see %s --help)\n", name, err, name)
		os.Exit(2)
	}
	if err := command(ctx); err != nil {
		for line := range strings.SplitSeq(err.Error(), "\n") {
			fmt.Fprintf(os.Stderr, "%s: %s\n", name, Printable(line))
		}
		os.Exit(1)
	}
}

// parse takes the steps of kong's Parse and Run without their hooks. Those look methods up by
// name, and then the linker must keep every exported method of every type: megabytes, on a router.
func parse(parser *kong.Kong, args []string) (run func(context.Context) error, err error) {
	line, err := kong.Trace(parser, args)
	if err != nil {
		return nil, err
	}
	if line.Error != nil {
		return nil, line.Error
	}
	for _, step := range line.Path {
		switch {
		case step.Flag == nil:
		case step.Flag == parser.Model.HelpFlag:
			return func(context.Context) error { return line.PrintUsage(false) }, nil
		case step.Flag.Name == "version":
			return func(context.Context) error { _, err := fmt.Println(parser.Model.Name, version.String()); return err }, nil
		}
	}
	apply := func() error { _, err := line.Apply(); return err }
	for _, step := range [...]func() error{line.Reset, line.Resolve, apply, line.Validate} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	switch command := line.Selected().Target.Addr().Interface().(type) {
	case interface{ StandsFor() []string }:
		return parse(parser, command.StandsFor())
	case interface{ Run(context.Context) error }:
		return command.Run, nil
	case interface{ Run() error }:
		return func(context.Context) error { return command.Run() }, nil
	case interface{ Run(*kong.Application) error }:
		return func(context.Context) error { return command.Run(parser.Model) }, nil
	}
	return nil, fmt.Errorf("%s cannot be run", line.Command())
}
