package main

import (
	"fmt"

	"github.com/alecthomas/kong"

	"meshtune/cmd/internal/manual"
)

type helpCommand struct {
	Command []string `arg:"" optional:"" help:"The command to explain."`
}

func (*helpCommand) Help() string {
	return `Examples:

  meshtune help
  meshtune help plan`
}

func (c *helpCommand) StandsFor() []string { return append(c.Command, "--help") }

type versionCommand struct{}

func (*versionCommand) Help() string {
	return `For the versions that the routers run, see status --format json.

Examples:

  meshtune version`
}

func (*versionCommand) StandsFor() []string { return []string{"--version"} }

type manualCommand struct{}

func (*manualCommand) Help() string {
	return `Examples:

  meshtune manual | man -l -`
}

func (*manualCommand) Run(app *kong.Application) error {
	_, err := fmt.Print(manual.Page(app))
	return err
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"One of ${enum}."`
}

func (*completionCommand) Help() string {
	return `Examples:

  source <(meshtune completion bash)
  meshtune completion zsh > ~/.zfunc/_meshtune
  meshtune completion fish | source`
}

func (c *completionCommand) Run(app *kong.Application) error {
	_, err := fmt.Print(manual.Completion(app, c.Shell))
	return err
}
