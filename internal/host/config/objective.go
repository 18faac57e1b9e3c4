package config

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"meshtune/mesh"
)

// Objective says what plans are for. It is a part of [Plan].
type Objective struct {
	Objective   string  `toml:"objective"`
	Standard    string  `toml:"standard"`
	GatewayList any     `toml:"gateway"`
	WidthList   any     `toml:"widths"`
	Metric      string  `toml:"metric"`
	Isolation   float64 `toml:"isolation"`
	KeepLinks   string  `toml:"keep_links"`

	// Gateways and Widths are nil if the config does not give them.
	Gateways []string `toml:"-"`
	Widths   []int    `toml:"-"`
}

func defaultObjective() Objective {
	return Objective{Objective: "auto", Metric: "airtime", Isolation: 45, KeepLinks: "all"}
}

func (o *Objective) finish() error {
	o.Gateways = items(o.GatewayList)
	for _, text := range items(o.WidthList) {
		width, err := strconv.Atoi(text)
		if err != nil || mesh.Channel(36).Widen(width) == (mesh.Chandef{}) {
			return fmt.Errorf("plan.widths has %s, and a channel is 20, 40, 80 or 160 MHz wide", Quote(text))
		}
		o.Widths = append(o.Widths, width)
	}
	var standard error
	if o.Standard != "" {
		standard = keyword("plan.standard", &o.Standard, "a", "n", "ac", "ax")
	}
	return cmp.Or(
		standard,
		keyword("plan.objective", &o.Objective, "auto", "conflicts", "throughput"),
		keyword("plan.metric", &o.Metric, "airtime", "hops"),
		keyword("plan.keep_links", &o.KeepLinks, "all", "needed"),
		within("plan.isolation", o.Isolation, 1, 200),
	)
}

// items returns the parts of a list, which may be an array or a text with commas.
func items(value any) (parts []string) {
	if value == nil {
		return nil
	}
	for part := range strings.SplitSeq(list(value), ",") {
		if part = strings.TrimSpace(part); part != "" {
			parts = append(parts, part)
		}
	}
	return parts
}
