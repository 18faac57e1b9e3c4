package daemon

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// An exposition writes Prometheus's text format.
type exposition struct {
	w    io.Writer
	name string
}

// family begins a metric, whose samples follow.
func (e *exposition) family(name, help string) *exposition {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	e.name = "meshtune_" + name
	fmt.Fprintf(e.w, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.name, help, kind)
	return e
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// sample writes one value, with the names and values of its labels in turn.
func (e *exposition) sample(value any, labels ...string) {
	var pairs []string
	for label := range slices.Chunk(labels, 2) {
		pairs = append(pairs, label[0]+`="`+labelEscapes.Replace(strings.ToValidUTF8(label[1], "\uFFFD"))+`"`)
	}
	if truth, ok := value.(bool); ok {
		if value = 0; truth {
			value = 1
		}
	}
	if len(pairs) == 0 {
		fmt.Fprintln(e.w, e.name, value)
		return
	}
	fmt.Fprintf(e.w, "%s{%s} %v\n", e.name, strings.Join(pairs, ","), value)
}

func serveMetrics(w http.ResponseWriter, m moment) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	e, s := &exposition{w: w}, m.status
	e.family("controller_info", "The controller's release and what it is doing.").sample(1, "release", s.Release, "state", s.State)
	e.family("healthy", "Whether every router is on the running plan and every link works.").sample(s.Healthy)
	e.family("plan_number", "The running plan, or 0 before the first.").sample(s.Plan)
	e.family("conflicts", "Pairs of interfering links on overlapping channels.").sample(s.Conflicts)
	e.family("single_channel_conflicts", "What one channel for all links would have.").sample(s.SingleChannelConflicts)
	e.family("home_channel_conflicts", "What home channels would have.").sample(s.HomeChannelConflicts)
	e.family("conflicts_lower_bound", "No plan has fewer conflicts.").sample(s.LowerBound)
	if t := s.Throughput; t != nil {
		e.family("predicted_mbps", "What routers are predicted to get when all download at once.").sample(t.Plan.Typical, "routers", "typical")
		e.sample(t.Plan.WorstTenth, "routers", "worst_tenth")
	}
	failures := 0
	for failures < len(s.History) && s.History[len(s.History)-1-failures].Result != api.ResultConfirmed {
		failures++
	}
	e.family("failed_rollouts", "Rollouts that failed or were interrupted since the last that was confirmed.").sample(failures)
	e.family("rejected_messages_total", "Messages that the controller has dropped.")
	r := s.Rejected
	causes := map[string]uint64{
		"wrong_key": r.WrongKey, "forged": r.Forged, "replayed": r.Replayed,
		"oversized": r.Oversized, "malformed": r.Malformed, "too_new": r.TooNew,
	}
	for _, cause := range slices.Sorted(maps.Keys(causes)) {
		e.sample(causes[cause], "cause", cause)
	}
	e.links(s.Links)
	e.nodes(s.Nodes)
}

func (e *exposition) links(links []api.Link) {
	all, up := map[mesh.Channel]int{}, map[mesh.Channel]int{}
	for _, l := range links {
		if all[l.Channel]++; l.Up {
			up[l.Channel]++
		}
	}
	e.family("links", "Links by planned channel, which is 0 for none, and by whether probes cross them.")
	for _, c := range slices.Sorted(maps.Keys(all)) {
		e.sample(up[c], "channel", strconv.Itoa(int(c)), "state", "up")
		e.sample(all[c]-up[c], "channel", strconv.Itoa(int(c)), "state", "down")
	}
	for _, metric := range [...]struct {
		name, help string
		of         func(api.Link) any
	}{
		{"link_width_mhz", "The width of a link that is up.", func(l api.Link) any { return l.Width }},
		{"link_signal_dbm", "Its signal in the worse direction, or 0 if that is unknown.", func(l api.Link) any { return l.SignalDBm }},
		{"link_loss_ratio", "The share of its hellos that are lost in the worse direction.", func(l api.Link) any { return l.Loss }},
		{"link_load_mbps", "The traffic that it has carried of late.", func(l api.Link) any { return l.LoadMbps }},
		{"link_mbps", "Its radios' rate in the worse direction, or 0 if that is unknown.", func(l api.Link) any { return l.Mbps }},
	} {
		e.family(metric.name, metric.help)
		for _, l := range links {
			if l.Up {
				e.sample(metric.of(l), "source", l.Source, "target", l.Target)
			}
		}
	}
}

func (e *exposition) nodes(nodes []api.Node) {
	e.family("node_up", "Whether a router answers.")
	for _, n := range nodes {
		e.sample(n.Answers(), "node", n.ID, "name", n.Label())
	}
	e.family("node_plan_number", "The plan that a router has confirmed.")
	for _, n := range nodes {
		e.sample(n.Plan, "node", n.ID)
	}
	e.family("radio_channel", "The channel that a radio is on, or 0 if it is off the mesh.")
	for _, n := range nodes {
		for _, r := range n.Radios {
			e.sample(int(r.Channel), "node", n.ID, "radio", r.ID, "interface", r.Interface)
		}
	}
}
