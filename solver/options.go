package solver

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"meshtune/mesh"
	"meshtune/solver/internal/model"
)

// A Model decides which pairs of links interfere.
type Model string

// The interference models.
const (
	// ModelAuto goes by range between links whose ends have positions, and by hops otherwise.
	ModelAuto Model = "auto"
	// ModelRange goes by the distance between the links' ends. It needs every position.
	ModelRange Model = "range"
	// ModelHops goes by the hops between the links' ends.
	ModelHops Model = "hops"
	// ModelProtocol is like ModelAuto, but each link's range is in proportion to its length.
	ModelProtocol Model = "protocol"
	// ModelMeasured goes by which nodes hear each other, from the topology's signals and links.
	ModelMeasured Model = "measured"
)

// An Algorithm is a way to search for a plan.
type Algorithm string

// The searches.
const (
	// Auto is simulated annealing within the radio limits, on all threads. It is the strongest.
	Auto Algorithm = "auto"
	// Novelty is the search of Newton et al. (CP 2013), on one thread.
	Novelty Algorithm = "novelty"
	// Tabu is that paper's baseline, on one thread. It makes one plan and stops.
	Tabu Algorithm = "tabu"
)

// Rules say what a plan is for, what it may do, and what counts as a conflict. Zero fields take their defaults.
type Rules struct {
	// Objective defaults to [ObjectiveAuto].
	Objective Objective
	// Channels are those to plan with. The default is [mesh.DefaultChannels]. For throughput they
	// name the spectrum, and every channel of the Widths that fits in it may be used.
	Channels []mesh.Channel
	// Radios is the radio count of nodes that list none. The default is 3.
	Radios int
	// Spacing is the least gap in MHz between the channels of one node. They never overlap.
	Spacing int
	// Model defaults to [ModelAuto].
	Model Model
	// InterferenceRange is in metres. The default is 410.
	InterferenceRange float64
	// Hops is how many hops apart the nearest ends of two links may be for them to interfere,
	// where the model goes by hops. The default is 2.
	Hops int
	// Reach is how many times its own length a link is disturbed over, in the protocol model.
	// The default is 2.5.
	Reach float64
	// SignalFloor is the weakest signal that interferes, in dBm, in the measured model. The
	// default is -90.
	SignalFloor float64

	// The rest counts only for throughput.

	// Standard is that of radios whose own is unknown. The default is [mesh.StandardAC].
	Standard mesh.Standard
	// Gateways names nodes, by ID or name, that are gateways besides those that the topology marks.
	Gateways []string
	// Widths are in MHz. The default is 20, 40 and 80.
	Widths []int
	// Metric defaults to [MetricAirtime].
	Metric Metric
	// Isolation is the loss between the radios of one node, in dB. The default is 45.
	Isolation float64
	// KeepLinks defaults to [KeepAll].
	KeepLinks Keep
	// Power is what a radio sends, in dBm, where [mesh.Radio.Power] does not say. The default is 20.
	Power float64
	// PathLoss and PathLossExponent give the signals that were not measured: a path loses PathLoss dB in its
	// first metre, ordinary antennas included, and then grows with that power of its length. The defaults are 34 and 2.7.
	PathLoss, PathLossExponent float64
}

// A Search says how to look for a plan. Zero fields take their defaults.
type Search struct {
	// Algorithm defaults to [Auto].
	Algorithm Algorithm
	// Time limits the search. The default is 2 s, unless Iterations is set.
	Time time.Duration
	// Iterations limits the moves tried. With it, and without Time, the same Seed and Threads
	// give the same plan.
	Iterations int64
	Seed       uint64
	// Threads defaults to all cores.
	Threads int
	// Replan starts from the present channels of the topology's radios and links, and makes
	// the search pay for each radio that it retunes.
	Replan bool
	// RetunePrice is what a replan pays for each radio that it retunes, in conflicts. By default
	// the price follows from the mesh, and falls as far as it must for the plan to come within
	// 5% of a fresh one. For throughput it is in per cent of the typical rate, and by default such
	// that retuning every radio costs 5%.
	RetunePrice float64
	// Progress, if set, is called from one goroutine at a time as the best plan improves.
	Progress func(Progress)
}

// Progress is a step of a running search.
type Progress struct {
	Elapsed   time.Duration
	Conflicts int
	// Mbps is the typical router's rate in a search for throughput, which leaves Conflicts at 0.
	Mbps float64
}

// complete fills in the defaults and tests the rest.
func (r Rules) complete() (Rules, error) {
	r.Channels = slices.Clone(r.Channels)
	if len(r.Channels) == 0 {
		r.Channels = mesh.DefaultChannels()
	}
	r.Radios = cmp.Or(r.Radios, 3)
	r.Model = cmp.Or(r.Model, ModelAuto)
	r.InterferenceRange = cmp.Or(r.InterferenceRange, 410)
	r.Hops = cmp.Or(r.Hops, 2)
	r.Reach = cmp.Or(r.Reach, 2.5)
	r.SignalFloor = cmp.Or(r.SignalFloor, -90)
	for _, c := range r.Channels {
		if !c.Valid() {
			return r, fmt.Errorf("%d is not a Wi-Fi channel", c)
		}
	}
	switch {
	case r.Radios < 1 || r.Radios > model.MaxRadios:
		return r, fmt.Errorf("a node has 1 to %d radios, not %d", model.MaxRadios, r.Radios)
	case r.Spacing < 0:
		return r, fmt.Errorf("the spacing must be 0 MHz or more, not %d", r.Spacing)
	case !isAmount(r.InterferenceRange):
		return r, fmt.Errorf("the interference range must be a positive number of metres, not %g", r.InterferenceRange)
	case r.Hops < 0:
		return r, fmt.Errorf("the number of hops must be positive, not %d", r.Hops)
	case !isAmount(r.Reach):
		return r, fmt.Errorf("the reach must be a positive number of link lengths, not %g", r.Reach)
	case !isAmount(-r.SignalFloor):
		return r, fmt.Errorf("the signal floor must be a negative number of dBm, not %g", r.SignalFloor)
	}
	return r.completeThroughput()
}

// clash reports whether one node cannot have radios on both channels.
func (r Rules) clash(c, d mesh.Channel) bool { return c.Gap(d) < r.Spacing }

// maxThreads bounds the memory of a search, in which each thread has tables of its own.
const maxThreads = 256

// complete fills in the defaults and tests the rest.
func (s Search) complete() (Search, error) {
	s.Algorithm = cmp.Or(s.Algorithm, Auto)
	s.Threads = min(cmp.Or(s.Threads, runtime.GOMAXPROCS(0)), maxThreads)
	if s.Time == 0 && s.Iterations == 0 {
		s.Time = 2 * time.Second
	}
	switch {
	case s.Algorithm != Auto && s.Algorithm != Novelty && s.Algorithm != Tabu:
		return s, fmt.Errorf("there is no algorithm %q; choose auto, novelty or tabu", s.Algorithm)
	case s.Time < 0:
		return s, fmt.Errorf("the time to search must be positive, not %v", s.Time)
	case s.Iterations < 0:
		return s, fmt.Errorf("the number of iterations must be positive, not %d", s.Iterations)
	case s.Threads < 0:
		return s, fmt.Errorf("the number of threads must be positive, not %d", s.Threads)
	case !isAmount(s.RetunePrice):
		return s, fmt.Errorf("the price of a retune must be a positive number, not %g", s.RetunePrice)
	}
	return s, nil
}

func isAmount(x float64) bool { return x >= 0 && !math.IsInf(x, 0) }
