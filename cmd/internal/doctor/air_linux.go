package doctor

import (
	"fmt"
	"slices"

	"meshtune/mesh"
	"meshtune/radio"
)

// fullPower is the least, in dBm, at which a channel reaches about as far as any.
const fullPower = 17

// checkLaw names what the country's rules hold against a radio's channel, or keep from it. why
// tells the driver's reason against a channel.
func (e *exam) checkLaw(r radio.Status, why func(mesh.Channel) string) {
	indoor := r.Channel != 0 && slices.ContainsFunc(r.Law, func(p mesh.Permit) bool { return p.Indoor && r.Tuned().Channel().Overlaps(p.Channel) })
	switch what := fmt.Sprintf("%s is on channel %v, which %s allows only indoors", r.Interface, r.Tuned(), r.Country); {
	case indoor && e.outdoor():
		e.on("channels").fail(what, "give it another home channel or pin, and apply a plan")
	case indoor && e.config.Outdoor == nil:
		e.on("channels").warn(what, "set outdoor to true or false in the config")
	}
	e.checkRadar(r, why)
}

func (e *exam) outdoor() bool { return e.config.Outdoor != nil && *e.config.Outdoor }

func (e *exam) checkRadar(r radio.Status, why func(mesh.Channel) string) {
	t := e.on("channels")
	var ample bool
	var radar []mesh.Channel
	for _, p := range r.Law {
		if p.Check > 0 && !slices.Contains(r.RadarSeen, p.Channel) {
			radar = append(radar, p.Channel)
		}
		barred := p.Indoor && e.outdoor() || !slices.Contains(r.Allowed, p.Channel)
		ample = ample || p.Channel.Band() == mesh.Band5GHz && p.Power >= fullPower && !barred
	}
	if len(r.RadarSeen) > 0 {
		t.warn(fmt.Sprintf("%s has seen radar on %s", r.Interface, mesh.FormatChannels(r.RadarSeen)),
			"wait half an hour; if it comes back, leave those out of the controller's channels")
	}
	if len(radar) == 0 || r.Fixed != "" || slices.ContainsFunc(radar, func(c mesh.Channel) bool { return slices.Contains(r.Allowed, c) }) {
		return
	}
	if e.config.AllowRadar {
		t.warn(fmt.Sprintf("%s may not use %s: %s", r.Interface, mesh.FormatChannels(radar), why(radar[0])), "mend that, or unset allow_radar")
	} else if !ample {
		t.warn(fmt.Sprintf("all that %s leaves %s at 5 GHz and full power needs radar detection", r.Country, r.Interface), "set allow_radar = true in the config")
	}
}

// checkPeers goes by the kernel's counters, which run from the start of each peering.
func (e *exam) checkPeers(r radio.Status) {
	// Rate control starts low, and takes some frames to find its level.
	const enoughFrames, lossyPercent, slowMbps = 500, 10, 12
	const fix = "check the antennas and the line of sight, and look for other networks on the channel"
	for _, s := range peers(r) {
		if s.TxPackets < enoughFrames {
			continue
		}
		name := fmt.Sprintf("%s, a peer of %s at %d dBm,", s.MAC, r.Interface, s.Signal)
		if lost := min(100*uint64(s.TxFailed)/uint64(s.TxPackets), 100); lost >= lossyPercent {
			e.on("neighbours").warn(fmt.Sprintf("%s is lossy: %d%% of the frames to it were given up", name, lost), fix)
		} else if s.TxMbps > 0 && s.TxMbps < slowMbps {
			e.on("neighbours").warn(fmt.Sprintf("%s is slow: frames to it go at %g Mbit/s", name, s.TxMbps), fix)
		}
	}
}
