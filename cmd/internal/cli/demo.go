package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"meshtune/cmd/internal/demo"
	"meshtune/internal/host/config"
	"meshtune/internal/plural"
	"meshtune/internal/protocol/control"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/web"
	"meshtune/mesh"
	"meshtune/solver"
)

// demoGain is the controller's default: the share that a plan must win.
const demoGain = 0.05

// Demo runs a mesh on simulated radios and tells what happens. With once it ends at the first
// confirmed plan and writes that; otherwise it serves the page and the API until ctx ends.
func Demo(ctx context.Context, from Source, rules solver.Rules, search solver.Search, out Output, once bool, listen string) error {
	if err := out.Check(from.Path, from.Links, from.Signals); err != nil {
		return err
	}
	// A village that is there to be looked at gets a gateway, and so is planned in Mbit/s as a real
	// mesh is. One whose plan is written keeps the objective that its flags give.
	write := once || out != Output{}
	if from.Path == "" && !write && len(rules.Gateways) == 0 {
		rules.Gateways = []string{demo.VillageGateway}
	}
	o, err := from.poseDemo(rules)
	if err != nil {
		return err
	}
	// Limits that no plan can meet are told at once, and not after a minute of trying.
	first, err := o.Problem.Solve(ctx, solver.Search{Iterations: 1, Threads: 1})
	if err != nil {
		return fmt.Errorf("%s: %w", o.Title, err)
	}
	start, where := startOfDemo(o, first.Plan)
	voice := narrator{time.Now()}
	m, err := demo.Start(ctx, demo.Options{Topology: start, Log: slog.New(voice),
		Settings: control.Settings{Rules: o.Rules, Search: search, MinGain: demoGain}})
	if err != nil {
		return fmt.Errorf("%s: %w", o.Title, err)
	}
	defer m.Close()
	introduce(voice, m, o, where)
	if !once || listen != "" {
		stop, err := serveDemo(m, listen, o.Title, from.Range, voice)
		if err != nil {
			return err
		}
		defer stop()
	}

	switch err := report(ctx, m, o, voice, out, write); {
	case once:
		return err
	case ctx.Err() != nil:
		return nil
	case err != nil:
		voice.say("The mesh has not settled: %v.", err)
	}
	voice.say("The mesh runs on. Ctrl-C ends the demo.")
	<-ctx.Done()
	return nil
}

// poseDemo is pose, with the built-in village if there is no file.
func (s Source) poseDemo(rules solver.Rules) (o outcome.Outcome, err error) {
	if s.Path != "" {
		return s.pose(rules)
	}
	if s.Links != "" || s.Signals != "" || s.From != "" {
		return o, errors.New("--links, --signals and --from need a topology file")
	}
	o = outcome.Outcome{Title: "The demo village", Rules: rules, Topology: demo.Village()}
	if err := o.Topology.LinkWithin(s.Range); err != nil {
		return o, err
	}
	err = s.Spectrum.frame(&o)
	return o, err
}

// startOfDemo returns the mesh on the channels that its routers boot with, and words for those.
func startOfDemo(o outcome.Outcome, valid *mesh.Plan) (start *mesh.Topology, where string) {
	if !o.Running() && o.Problem.Objective() == solver.ObjectiveThroughput {
		return o.Topology.Under(o.Problem.Fixed()), "fixed channels"
	}
	if !o.Running() {
		if demo.Stranded(o.Topology, o.Rules) == 0 {
			return o.Topology, "their home channels"
		}
		return o.Topology.Under(valid), "a first rough plan, since home channels would not serve every link"
	}
	// A file may give the channels of its links, and not those of its radios.
	start, used := o.Topology.Under(nil), map[string][]mesh.Channel{}
	for _, l := range start.Links {
		used[l.Source], used[l.Target] = append(used[l.Source], l.Channel), append(used[l.Target], l.Channel)
	}
	for i, n := range start.Nodes {
		radios := make([]mesh.Radio, cmp.Or(len(n.Radios), o.Rules.Radios))
		copy(radios, n.Radios)
		var channels []mesh.Channel
		for _, r := range radios {
			channels = append(channels, r.Channel)
		}
		for r, c := range seat(radios, append(channels, used[n.ID]...)) {
			radios[r].Channel = c
		}
		start.Nodes[i].Radios = radios
	}
	return start, "the channels that they have now"
}

func introduce(voice narrator, m *demo.Mesh, o outcome.Outcome, where string) {
	agents := len(m.Channels())
	voice.say("Started %s on %s, and a controller on %s.", plural.Count(agents, "agent"), where, m.Host())
	if idle := len(o.Topology.Nodes) - agents; idle > 0 {
		voice.say("Left out %s without a radio link.", plural.Count(idle, "node"))
	}
	voice.say("The agents find their neighbours, join the gossip and report.")
}

// report waits for the plan, recounts it from the radios, and writes it if asked to.
func report(ctx context.Context, m *demo.Mesh, o outcome.Outcome, voice narrator, out Output, write bool) (err error) {
	if o.Plan, err = m.Settle(ctx); err != nil {
		return err
	}
	// On the page, routers may have been added or switched off by now.
	o.Topology = m.Topology()
	if o.Problem, err = solver.NewProblem(o.Topology, o.Rules); err != nil {
		return err
	}
	p, verdict := o.Plan, o.Problem.Check(o.Plan)
	if len(verdict.Violations) > 0 {
		return fmt.Errorf("the radios break a limit: %s", verdict.Violations[0])
	}
	p.Conflicts, p.LowerBound = verdict.Conflicts, verdict.LowerBound
	p.SingleChannelConflicts, p.HomeChannelConflicts = verdict.SingleChannelConflicts, verdict.HomeChannelConflicts
	links := fmt.Sprintf("All %d links carry", len(p.Links))
	if len(p.Links) == 1 {
		links = "The link carries"
	}
	if p.Throughput = verdict.Throughput; p.Throughput != nil {
		rateLinks(p, o.Problem.Predict(p))
		running := mesh.Throughput{Plan: p.Throughput.Plan, Fixed: p.Throughput.Fixed} // its Current is no more
		voice.say("%s probes. Read back from the radios: %s.", links, outcome.Headline(&running))
	} else {
		voice.say("%s probes. Read back from the radios: %s.", links, headline(p.Conflicts, p.LowerBound))
		voice.say("Home channels would have %d, and one channel %d.", p.HomeChannelConflicts, p.SingleChannelConflicts)
	}
	if !write {
		return nil
	}
	return WritePlan(o, out)
}

// rateLinks gives a plan's links their widths and predicted rates.
func rateLinks(p *mesh.Plan, prediction *solver.Prediction) {
	rates := map[[2]string]float64{}
	for _, l := range prediction.Links {
		rates[l.Ends()] = l.Mbps
	}
	for i, l := range p.Links {
		p.Links[i].Width, p.Links[i].Mbps = l.Channel.Width(), rates[l.Ends()]
	}
}

func serveDemo(m *demo.Mesh, address, title string, reach float64, voice narrator) (stop func(), err error) {
	listener, err := net.Listen("tcp", cmp.Or(address, config.APIAddress))
	if err != nil && address == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("serve the page: %w", err)
	}
	token, tokenPath, err := m.NewToken()
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	server := web.NewServer(m.Handler(title, token, reach))
	go func() {
		if err := server.Serve(listener); err != nil {
			voice.say("The page is no longer served: %v.", err)
		}
	}()
	voice.say("Watch it at http://%s", listener.Addr())
	voice.say("Command it as a real one: meshtune replan --dry-run --api %s --token %s", listener.Addr(), tokenPath)
	return server.Close, nil
}
