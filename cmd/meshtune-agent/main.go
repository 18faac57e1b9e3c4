// Command meshtune-agent is meshtune's agent alone, for routers with little flash.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"meshtune/agent"
	"meshtune/cmd/internal/doctor"
	"meshtune/internal/host/config"
	"meshtune/internal/host/footprint"
	"meshtune/internal/host/logging"
	"meshtune/internal/host/version"
)

const usage = `Usage: meshtune-agent [flags]
       meshtune-agent help|version

Runs meshtune's agent on this router. It needs root, or CAP_NET_ADMIN and CAP_NET_RAW.

Flags:
  -c, --config=FILE  The config; /etc/meshtune/agent.toml by default.
  -v, --verbose      Log the gossip too.
      --doctor       Only find what would stop the agent from working, and say how to mend it.
      --format=json  Print those findings as JSON.
      --version      Print the version and exit.
`

func main() {
	configPath, verbose := filepath.Join(config.Dir, config.AgentFile), false
	flag.StringVar(&configPath, "config", configPath, "")
	flag.StringVar(&configPath, "c", configPath, "")
	flag.BoolVar(&verbose, "verbose", false, "")
	flag.BoolVar(&verbose, "v", false, "")
	showVersion := flag.Bool("version", false, "")
	examine, format := flag.Bool("doctor", false, ""), flag.String("format", "table", "")
	flag.Usage = func() { fmt.Fprint(os.Stderr, usage) }
	args := os.Args[1:]
	if len(args) > 0 && (args[0] == "help" || args[0] == "version") {
		args[0] = "--" + args[0]
	}
	_ = flag.CommandLine.Parse(args) // it exits on an error
	switch {
	case flag.NArg() > 0:
		fmt.Fprintf(os.Stderr, "meshtune-agent: unexpected argument %q (see meshtune-agent --help)\n", flag.Arg(0))
		os.Exit(2)
	case *format != "table" && *format != "json":
		fmt.Fprintf(os.Stderr, "meshtune-agent: --format must be table or json, not %q\n", *format)
		os.Exit(2)
	case *showVersion:
		fmt.Println("meshtune-agent", version.String())
		return
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	var err error
	if *examine {
		err = doctor.Run(ctx, configPath, *format == "json")
	} else {
		footprint.Shrink()
		err = agent.Run(ctx, configPath, logging.New(verbose))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "meshtune-agent:", err)
		os.Exit(1)
	}
}
