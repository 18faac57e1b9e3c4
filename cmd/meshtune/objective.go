package main

import (
	"errors"
	"fmt"
	"slices"

	"meshtune/mesh"
	"meshtune/solver"
)

// objectiveFlags say what a plan is for, and what predictions of throughput go by.
type objectiveFlags struct {
	Objective string   `group:"Throughput" default:"auto" enum:"auto,conflicts,throughput" help:"What to plan for: ${enum}. auto is throughput if a flag or the file names a standard, a gateway or a width."`
	Gateway   []string `group:"Throughput" placeholder:"NODE" help:"The nodes where traffic leaves the mesh, by ID or name."`
	Standard  string   `group:"Throughput" default:"" enum:",a,n,ac,ax" placeholder:"ac" help:"The 802.11 of radios whose own the file does not give: a, n, ac or ax."`
	Widths    []int    `group:"Throughput" placeholder:"20,40,80" help:"The channel widths to plan with, in MHz, up to 160."`
	Metric    string   `group:"Throughput" default:"airtime" enum:"airtime,hops" help:"How the mesh's routing chooses its paths: ${enum}."`
	KeepLinks string   `group:"Throughput" default:"all" enum:"all,needed" help:"Keep all links that work today, or only those needed for two ways out wherever there were two."`
	Isolation float64  `group:"Throughput" default:"45" help:"The loss between the radios of one box, in dB."`

	TxPower          float64 `group:"Throughput" default:"20" help:"What a radio sends, in dBm, unless the file or the law says otherwise."`
	PathLoss         float64 `group:"Throughput" default:"34" help:"What a signal that was not measured loses in its first metre, in dB, antennas included."`
	PathLossExponent float64 `group:"Throughput" default:"2.7" help:"How fast that loss grows with the distance: 2 in the open, 3.5 among houses."`
}

func (f *objectiveFlags) validate() error {
	for _, width := range f.Widths {
		if !slices.Contains([]int{20, 40, 80, 160}, width) {
			return fmt.Errorf("--widths has %d, and a channel is 20, 40, 80 or 160 MHz wide", width)
		}
	}
	switch {
	case !(f.Isolation > 0 && f.Isolation <= 200):
		return errors.New("--isolation must be more than 0 dB, and at most 200")
	case !(f.TxPower > 0 && f.TxPower <= 60):
		return errors.New("--tx-power must be more than 0 dBm, and at most 60")
	case !(f.PathLoss > 0 && f.PathLoss <= 150):
		return errors.New("--path-loss must be more than 0 dB, and at most 150")
	case !(f.PathLossExponent >= 1 && f.PathLossExponent <= 8):
		return errors.New("--path-loss-exponent must be from 1 to 8")
	}
	return nil
}

// aim returns some rules with the flags' objective.
func (f *objectiveFlags) aim(r solver.Rules) solver.Rules {
	r.Objective, r.Gateways, r.Standard, r.Widths = solver.Objective(f.Objective), f.Gateway, mesh.Standard(f.Standard), f.Widths
	r.Metric, r.KeepLinks, r.Isolation = solver.Metric(f.Metric), solver.Keep(f.KeepLinks), f.Isolation
	r.Power, r.PathLoss, r.PathLossExponent = f.TxPower, f.PathLoss, f.PathLossExponent
	return r
}
