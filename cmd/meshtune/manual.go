package main

import (
	"fmt"

	"github.com/alecthomas/kong"

	"meshtune/cmd/internal/manual"
)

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
