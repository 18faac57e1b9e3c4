package nl80211

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mdlayher/wifi"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
)

// judge works out what a radio can do.
func (d *driver) judge(v *view, interfaces []wireless.Interface) {
	for _, c := range v.phy.Channels {
		if d.objects(*v, c.Chandef()) == "" {
			v.allowed = append(v.allowed, c)
		}
	}
	v.problem = d.problem(v)
	if v.phy.ID == "" {
		return
	}
	if !v.iface.Joined() {
		v.listening = listening(v.phy, interfaces)
	}
	if v.fixed, v.bound = d.sharing(*v, interfaces); v.fixed == "" {
		v.bound = cmp.Or(v.tuning(), v.listening)
		v.fixed = d.noWayBack(*v)
	}
	if !v.iface.Joined() && v.fixed != "" {
		v.allowed = slices.DeleteFunc(v.allowed, func(c mesh.Channel) bool { return c != v.bound.Aligned() })
	}
}

// noWayBack says why a radio must stay where its operator has put it, which is v.bound. One that
// radar, a peer or another program has taken there since may always leave.
func (d *driver) noWayBack(v view) string {
	if !v.bound.Valid() || v.recall().wasFree {
		return ""
	}
	if v.iface.Joined() && !v.iface.Tuning.Usual() {
		return fmt.Sprintf("it runs on %s, which meshtune could not bring back", v.iface.Tuning)
	}
	mayHaveFled := d.config.AllowRadar && len(v.phy.RadarSeen) > 0 // before this run began
	if reason := d.forbids(v, v.bound); reason != "" && !mayHaveFled {
		return fmt.Sprintf("it could not come back to channel %v: %s", v.bound, reason)
	}
	v.remember(func(m *memory) { m.wasFree = true })
	return ""
}

// sharing says whether another interface holds a radio on its channel.
func (d *driver) sharing(v view, interfaces []wireless.Interface) (reason string, tuning mesh.Chandef) {
	for _, other := range interfaces {
		if other.PHY != v.phy.Index || other.Index == v.iface.Index || other.Tuning.Primary == 0 ||
			other.Type == wifi.InterfaceTypeMonitor || other.Type == wifi.InterfaceTypeAPVLAN {
			continue
		}
		accessPoint := other.Type == wifi.InterfaceTypeAP
		if accessPoint && d.config.MoveAccessPoints && v.claim.WholeRadio {
			continue
		}
		tuning = other.Tuning.Chandef()
		reason = fmt.Sprintf("it shares its radio with the %s %s", other.Type, other.Name)
		if accessPoint && d.config.MoveAccessPoints {
			reason += ", which meshtune can move only on OpenWrt"
		}
	}
	return reason, tuning
}

func (d *driver) problem(v *view) string {
	running := v.recall().meshID
	switch {
	case v.claim.Problem != "":
		return v.claim.Problem
	case v.restorable():
		return fmt.Sprintf("%s has not brought its interface up: run `wifi up`, and see what `logread` says of the radio", v.claim.Owner)
	case v.iface.Index == 0:
		return cmp.Or(d.claims[""].Problem, "there is no such interface: check its name and its driver, or name its device in the config")
	case !v.phy.Mesh:
		return "its driver has no mesh mode: use another driver or radio"
	case v.iface.Joined() && !v.tuning().Valid():
		return fmt.Sprintf("it runs on %s, outside the bands that meshtune plans: leave it out by listing the other radios in the config", v.iface.Tuning)
	case len(v.allowed) == 0 && !v.iface.Joined():
		return "it may transmit on no channel: set the country"
	case v.owner != nil:
		return ""
	case d.claimsErr != nil:
		return fmt.Sprintf("cannot tell which program runs it (%v): make that program answer, or name the driver in the config", d.claimsErr)
	case v.owned || d.config.OwnedOnly:
		return "the program that should run it does not: start wpa_supplicant or netifd for it"
	case !v.iface.Mesh():
		return fmt.Sprintf("it is no mesh interface: run `iw dev %s set type mp`", v.iface.Name)
	case v.iface.Joined() && running != "" && running != d.config.MeshID:
		return fmt.Sprintf("it is in the mesh %q, and the config names %q: correct the mesh ID", running, d.config.MeshID)
	case !v.iface.Joined() && d.anyEncrypted():
		return "this router's mesh is encrypted, and would be open on this interface: start wpa_supplicant for it"
	}
	return ""
}

func (d *driver) anyEncrypted() bool {
	return slices.ContainsFunc(d.slots, func(s *slot) bool { return d.claims[s.Interface].Encrypted })
}

// forbids says why a radio may not take a tuning, or returns "" if it may.
func (d *driver) forbids(v view, to mesh.Chandef) string {
	return cmp.Or(v.phy.Forbids(to), d.objects(v, to))
}

// objects says what the config or the owner has against a tuning.
func (d *driver) objects(v view, to mesh.Chandef) string {
	switch m := v.move(to); {
	case m.Check > 0 && !d.config.AllowRadar:
		return "it needs radar detection, which the config does not allow"
	case v.owner != nil:
		return tunerOf(v.owner).Refuses(m)
	case m.Check > 0:
		return "it needs radar detection, which takes wpa_supplicant"
	}
	return ""
}
