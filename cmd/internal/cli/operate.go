package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/terminal"
	"meshtune/internal/ui/words"
)

// poll is how often a command asks a controller that is at work.
const poll = 200 * time.Millisecond

// Connect returns a client for a controller. What is not given comes from the controller's
// config, if that is on this host, or else from the defaults.
func Connect(configPath, url, tokenPath string, needsToken bool) (*api.Client, error) {
	settings := config.API{Listen: config.APIAddress, Token: filepath.Join(config.Dir, config.TokenFile)}
	if usual := filepath.Join(config.Dir, config.ControllerFile); configPath == "" && url == "" {
		if _, err := os.Stat(usual); err == nil {
			configPath = usual
		}
	}
	if configPath != "" {
		cfg, err := config.ReadController(configPath)
		if err != nil {
			return nil, err
		}
		settings = cfg.API
	}
	// This host's own token goes to no other controller unasked.
	if tokenPath == "" && (url == "" || configPath != "") {
		tokenPath = settings.Token
	} else if tokenPath != "" {
		needsToken = true
	}
	if url == "" {
		host, port, _ := net.SplitHostPort(settings.Listen) // checked with the config
		if address, err := netip.ParseAddr(host); host == "" || err == nil && address.IsUnspecified() {
			host = "127.0.0.1"
		}
		url = net.JoinHostPort(host, port)
	}
	if !strings.Contains(url, "://") {
		url = "http://" + url
	}
	client := &api.Client{URL: strings.TrimRight(url, "/")}
	if tokenPath == "" {
		return client, nil
	}
	var err error
	if client.Token, err = keys.ReadToken(tokenPath); err != nil && needsToken {
		return nil, err
	}
	return client, nil
}

// An operation is what a request to the controller came to.
type operation struct {
	Summary string `json:"summary"`
	// Plan is there if a plan came of it.
	Plan *api.Rollout `json:"plan,omitempty"`
}

// Operate asks the controller to plan, apply or roll back, follows it to the end and shows the result.
func Operate(ctx context.Context, client *api.Client, route string, request api.Request, asJSON bool) error {
	accepted, err := client.Post(ctx, route, request)
	if err != nil {
		return err
	}
	op, status, err := follow(ctx, client, accepted)
	if err != nil {
		return err
	}
	if asJSON {
		err = printJSON(op)
	} else {
		err = writeOperation(op, status)
	}
	calledOff := route == api.RouteRollback && accepted.Plan != 0
	if err == nil && op.Plan != nil && op.Plan.Failure != "" && !calledOff {
		return fmt.Errorf("plan %d failed, and the routers keep the one before", op.Plan.Number)
	}
	return err
}

// follow waits until a request has led to no plan, to a proposal, or to the end of a rollout.
func follow(ctx context.Context, client *api.Client, accepted api.Accepted) (operation, *api.Status, error) {
	var op operation
	var shown string
	for number := accepted.Plan; ; time.Sleep(poll) {
		s, err := askStatus(ctx, client)
		if ctx.Err() != nil {
			return op, nil, errors.New("interrupted; the controller carries on, and `meshtune status` shows how")
		}
		if err != nil {
			return op, nil, err
		}
		if number == 0 && s.Decision.Request >= accepted.Request {
			number, op.Summary = s.Decision.Plan, s.Decision.Summary
			if s.Decision.Failed {
				return op, nil, errors.New(op.Summary)
			}
			if number == 0 {
				return op, s, nil
			}
		}
		at := slices.IndexFunc(s.History, func(r api.Rollout) bool { return r.Number == number })
		switch pending := s.Pending != nil && s.Pending.Number == number; {
		case at >= 0 && s.Pending == nil && slices.ContainsFunc(s.Nodes, inRollout):
			continue // until the verdict has spread, the controller would refuse the next command
		case at >= 0:
			op.Plan, op.Summary = &s.History[at], describeRollout(s.History[at])
			return op, s, nil
		case pending && s.Pending.Result == api.ResultProposed:
			op.Plan = s.Pending
			return op, s, nil
		case number != 0 && !pending:
			return op, nil, fmt.Errorf("the controller has dropped plan %d", number)
		}
		if s.State != shown {
			shown = s.State
			warnf("%s", s.Words.Controller)
		}
	}
}

func inRollout(n api.Node) bool {
	return n.State != wire.Running.String() && n.Answers()
}

func writeOperation(op operation, s *api.Status) error {
	if op.Plan == nil {
		fmt.Printf("No radio moves: %s.\n", terminal.Printable(op.Summary))
		return nil
	}
	if op.Plan.Result != api.ResultProposed {
		fmt.Println(terminal.Printable(op.Summary))
		if s.Restored { // they name the routers that it has had to leave out
			for _, problem := range s.Problems {
				warnf("%s", problem)
			}
		}
		return nil
	}
	names, table := words.NamesIn(s), tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if len(op.Plan.Moves) > 0 {
		writeMoves(table, op.Plan.Moves, names)
		fmt.Fprintln(table)
	}
	fmt.Fprintf(table, "Plan %d: %s.\n", op.Plan.Number, op.Plan.Change)
	if op.Plan.Impact != "" {
		writeRow(table, "It "+op.Plan.Impact+".")
	}
	writeGrounds(table, words.Bottleneck(op.Plan.Bottleneck, names), op.Plan.Assumptions)
	fmt.Fprintf(table, "Nothing has moved. `meshtune apply %d` rolls it out.\n", op.Plan.Number)
	return table.Flush()
}

func writeMoves(w io.Writer, moves []api.Move, names words.Names) {
	writeRow(w, "ROUTER", "RADIO", "FROM", "TO")
	for _, m := range moves {
		writeRow(w, names.Of(m.Node), m.Interface, words.Tuning(m.FromTuning, m.From), words.Tuning(m.ToTuning, m.To))
	}
}

// Order sends the controller a request that has no result to wait for, and says what it did: in the
// controller's words, if it has any.
func Order(ctx context.Context, client *api.Client, route string, request api.Request, done string, asJSON bool) error {
	accepted, err := client.Post(ctx, route, request)
	if err != nil {
		return err
	}
	done = cmp.Or(accepted.Summary, done)
	if asJSON {
		return printJSON(operation{Summary: done})
	}
	fmt.Println(terminal.Printable(done))
	return nil
}
