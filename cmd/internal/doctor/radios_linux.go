package doctor

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"meshtune/internal/host/config"
	"meshtune/internal/host/wireless"
	"meshtune/internal/plural"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/nl80211"
)

const seeKernelLog = "see what the Wi-Fi driver says in `dmesg`"

// checkWireless returns the mesh radios as the agent would find them.
func (e *exam) checkWireless(ctx context.Context) []radio.Status {
	kernel, err := wireless.Dial()
	if err != nil {
		e.on("hardware").fail(causeAndFix(err.Error(), seeKernelLog))
		return nil
	}
	defer kernel.Close()
	phys, err := kernel.PHYs(ctx)
	if err != nil {
		e.on("hardware").fail(err.Error(), seeKernelLog)
		return nil
	}
	if !e.checkHardware(phys) || e.config == nil {
		return nil
	}
	settled := e.checkCountry(ctx, kernel)
	radios, owners, err := e.readRadios(ctx)
	if err != nil {
		e.on("radios").fail(causeAndFix(err.Error(), seeKernelLog))
		return nil
	}
	for i, r := range radios {
		if !e.checkRadio(r, owners[r.Interface], phys) {
			continue
		}
		if why := e.objections(ctx, r); settled {
			e.checkChannels(i, r, why)
			e.checkLaw(r, why)
		}
		e.checkPeers(r)
		if parameters, err := kernel.Parameters(ctx, r.Index, wireless.Parameters{}); r.Channel != 0 && err == nil && parameters.Forwards() {
			e.on("radios").warn(r.Interface+": 802.11s forwards frames, so far routers pass for neighbours",
				"set mesh_fwding to 0 where the interface is set up, and let babeld or batman-adv route")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(owners)) {
		// An agent that is given no list of radios does not know of one that has no interface.
		if claim := owners[name]; claim.Problem != "" && len(e.config.Radios) == 0 && !slices.ContainsFunc(radios, func(r radio.Status) bool { return r.Interface == name }) {
			e.on("radios").warn(causeAndFix(cmp.Or(name, "a mesh interface")+" is left out, since "+claim.Problem, seeKernelLog))
		}
	}
	if len(radios) == 1 {
		e.on("radios").warn("with one mesh radio, all links of this router share a channel", "add a radio, unless the router is at the mesh's edge")
	}
	return radios
}

// checkHardware lists the radios by the IDs that a config takes, and reports whether any can mesh.
func (e *exam) checkHardware(phys []wireless.PHY) bool {
	t := e.on("hardware")
	if len(phys) == 0 {
		t.fail("found no Wi-Fi radio", "load its driver and install its firmware; "+seeKernelLog)
	}
	usable := slices.ContainsFunc(phys, func(p wireless.PHY) bool { return p.Mesh })
	for _, p := range phys {
		name := fmt.Sprintf("%s (device %q)", p.Name, p.ID)
		complain := t.fail
		if usable {
			complain = t.warn
		}
		switch {
		case !p.Mesh:
			complain(name+": its driver has no mesh mode", "use a driver and firmware with 802.11s, such as ath9k, ath10k without -ct, or mt76")
		case e.switchedOff(p.Name):
			t.fail(name+" is switched off", "run `rfkill unblock wifi`, and look for a switch on the case")
		default:
			t.ok("%s can mesh", name)
		}
	}
	return usable
}

func (e *exam) switchedOff(phy string) bool {
	return slices.ContainsFunc(e.glob("sys/class/ieee80211/"+phy+"/rfkill*/state"), func(path string) bool { return e.read(path) != "1" })
}

// checkCountry reports whether the kernel has the rules under which the agent will run.
func (e *exam) checkCountry(ctx context.Context, kernel *wireless.Conn) bool {
	t, want := e.on("country"), e.config.Country
	now, err := kernel.Country(ctx)
	switch {
	case err != nil:
		t.fail(err.Error(), seeKernelLog)
	case want == "" && now == "00":
		// Some radios bring their own rules, so their channels decide whether this is a problem.
		t.warn("none is set, and without one most radios may only listen at 5 GHz", `set country = "DE", or yours, in the config`)
	case want != "" && want != now:
		t.warn(fmt.Sprintf("the config names %s, and the kernel has %s", want, now),
			"start the agent, which sets it; if it runs, check the code and install wireless-regdb")
		return false
	default:
		t.ok("%s", now)
	}
	return true
}

// readRadios also returns the program that runs each interface, if any does.
func (e *exam) readRadios(ctx context.Context) ([]radio.Status, map[string]nl80211.Claim, error) {
	c, err := e.config.Hardware(nil).ForDriver()
	if err != nil {
		return nil, nil, err
	}
	radios, err := nl80211.Inspect(ctx, c)
	var names []string
	for _, r := range radios {
		names = append(names, r.Interface)
	}
	owners := map[string]nl80211.Claim{}
	for _, owner := range c.Owners {
		claims, _ := owner.Claims(ctx, names) // a failure shows in the radios' problems
		for _, claim := range claims {
			owners[claim.Interface] = claim
		}
	}
	return radios, owners, err
}

// checkRadio reports whether a radio is there and of use.
func (e *exam) checkRadio(r radio.Status, claim nl80211.Claim, phys []wireless.PHY) bool {
	t := e.on("radios")
	toBeMade := r.Index == 0 && r.ID != "" && claim.Owner == "" && slices.ContainsFunc(e.config.Radios, func(c config.Radio) bool {
		return c.Interface == r.Interface && slices.ContainsFunc(phys, func(p wireless.PHY) bool { return p.Mesh && c.Device != "" && p.Is(c.Device) })
	})
	switch {
	case toBeMade:
		t.ok("%s: the agent will create it on %s", r.Interface, r.ID)
		return false
	case r.Problem != "":
		t.fail(causeAndFix(r.Interface+" is of no use, since "+r.Problem, seeKernelLog))
		return false
	case len(e.glob("sys/class/net/"+r.Interface+"/brport")) > 0:
		t.fail(r.Interface+" is in a bridge, which takes the probes away from the agent",
			"take it out of the bridge, and let babeld or batman-adv route over it")
	case strings.Contains(r.Fixed, "shares its radio"):
		t.warn(r.Interface+" cannot move: "+r.Fixed, "move that interface to another radio; on OpenWrt, move_access_points = true lets an access point go along")
	case r.Fixed != "":
		t.warn(r.Interface+" cannot move: "+r.Fixed, "put it and its peers on one of the channels "+narrow(r.Allowed))
	}
	where, how := fmt.Sprintf("channel %v, %s", r.Tuned(), plural.Count(len(peers(r)), "peer")), "open"
	switch {
	case r.Channel != 0:
	case r.Listening.Valid():
		where = fmt.Sprintf("listening for radar on channel %v", r.Listening)
	case e.agentRuns:
		t.fail(r.Interface+" is out of the mesh", "the agent is bringing it back; if this lasts, read its log, and "+seeKernelLog)
		return true
	case claim.Owner != "":
		t.fail(r.Interface+" is out of the mesh, where "+claim.Owner+" should have it", "start the agent, which brings it back, or restart the radio")
		return true
	default:
		where = "in no mesh until the agent starts"
	}
	if claim.Encrypted {
		how = "encrypted"
	}
	t.ok("%s: %s, %s, tuned through %s", r.Interface, where, how, cmp.Or(claim.Owner, "nl80211"))
	return true
}

// peers leaves out the stations that are blocked, or that the radio only hears.
func peers(r radio.Status) []radio.Station {
	return slices.DeleteFunc(slices.Clone(r.Stations), func(s radio.Station) bool { return !s.Peered })
}

// objections returns a function that says why a radio may not use a channel.
func (e *exam) objections(ctx context.Context, r radio.Status) func(mesh.Channel) string {
	return func(channel mesh.Channel) string {
		c, err := e.config.Hardware(nil).ForDriver()
		if err == nil {
			err = nl80211.Permits(ctx, c, r.ID, channel.Chandef())
		}
		if err == nil {
			return "it is bound to its present one"
		}
		return err.Error()
	}
}

// checkChannels holds the channels that the config gives radio i against those that it may use.
func (e *exam) checkChannels(i int, r radio.Status, why func(mesh.Channel) string) {
	t, settings := e.on("channels"), e.config.Settings
	limits := settings.Radios[r.Interface]
	forbidden := func(c mesh.Channel) string {
		return fmt.Sprintf("%s may not use channel %d: %s", r.Interface, c, why(c))
	}
	choose := "choose from " + narrow(r.Allowed)
	allowed := func(c mesh.Channel) bool { return slices.Contains(r.Allowed, c) }
	switch {
	case r.Fixed != "":
	case limits.Pin != 0 && !allowed(limits.Pin):
		t.fail(forbidden(limits.Pin), "change its pin: "+choose)
	case len(limits.Channels) > 0 && !slices.ContainsFunc(limits.Channels, allowed):
		t.fail(forbidden(limits.Channels[0]), "change its channels: "+choose)
	case limits.Pin == 0 && len(limits.Channels) == 0 && !slices.ContainsFunc(settings.Home, allowed):
		t.fail(forbidden(settings.Home[0]), "set the country, or change home_channels on all routers: "+choose)
	case limits.Pin == 0 && i < len(settings.Home) && !allowed(settings.Home[i]):
		t.warn(forbidden(settings.Home[i]), "change home_channels on all routers: "+choose)
	default:
		t.ok("%s may use %s", r.Interface, narrow(r.Allowed))
	}
}

// narrow lists those channels that are 20 MHz wide.
func narrow(channels []mesh.Channel) string {
	return mesh.FormatChannels(slices.DeleteFunc(slices.Clone(channels), func(c mesh.Channel) bool { return c.Width() != 20 }))
}
