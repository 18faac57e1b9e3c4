package agent

import (
	"net/netip"
	"sync/atomic"
	"time"

	"meshtune/discovery"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
)

// connect starts the gossip, or starts it again if the router's address has changed.
func (a *Agent) connect(now time.Duration) error {
	address := a.opts.Address
	if !address.Addr().IsValid() {
		ip, err := discovery.PickAddress(a.interfaces(), a.address.Addr())
		if err != nil {
			return err
		}
		address = netip.AddrPortFrom(ip, address.Port())
	}
	if a.gossip != nil && address == a.address {
		return nil
	}
	if a.gossip != nil {
		_ = a.gossip.Close()
	}
	// Members change in bursts, and one look at them covers a whole burst.
	var noticed atomic.Bool
	gossip, err := discovery.Start(discovery.Config{
		Self: wire.Member{ID: a.id, Address: address, MACs: a.mind.MACs()}, Keyring: a.keyring,
		Transport: a.opts.Transport, Near: a.opts.Near, Timings: a.opts.Timings, Log: a.opts.Log,
		Deliver: func(m *wire.Message) { a.loop.Offer(func(now time.Duration) { a.mind.HandleMessage(now, m) }) },
		Reject:  a.reject,
		MembersChanged: func() {
			if noticed.CompareAndSwap(false, true) {
				time.AfterFunc(a.opts.Timings.MembersDelay(), func() {
					noticed.Store(false)
					a.loop.Post(a.refreshMembers)
				})
			}
		},
	})
	if a.gossip = gossip; err != nil {
		return err
	}
	a.address = address
	a.opts.Log.Info("listening", "address", address)
	a.mind.SetAddress(now, address)
	gossip.Seed(a.join)
	return nil
}

func (a *Agent) interfaces() (names []string) {
	for _, r := range a.radios {
		names = append(names, r.Interface)
	}
	return names
}

// findGateway tells the router whether it is one.
func (a *Agent) findGateway(now time.Duration) {
	if a.opts.Gateway == nil {
		return
	}
	gateway, err := a.opts.Gateway(a.interfaces())
	if a.mind.Did(now, router.ReadRoutes, err); err == nil {
		a.mind.SetGateway(now, gateway)
	}
}

func (a *Agent) refreshMembers(now time.Duration) {
	if a.gossip != nil {
		a.mind.SetMembers(now, a.gossip.Members())
	}
}

// upkeep follows the router's address and radios, and tries the static members again.
func (a *Agent) upkeep(now time.Duration, thorough bool) {
	if thorough {
		a.findGateway(now)
	}
	if a.gossip == nil || thorough {
		a.mind.Did(now, router.JoinGossip, a.connect(now))
	}
	if a.gossip != nil {
		a.gossip.Describe(wire.Member{MACs: a.mind.MACs()})
		a.gossip.Seed(a.join)
	}
}

func (a *Agent) reject(reason error) { a.loop.Offer(func(time.Duration) { a.mind.Reject(reason) }) }

// receiveFrames runs until the port is closed.
func (a *Agent) receiveFrames() {
	for {
		frame, err := a.opts.Port.Receive()
		if err != nil {
			return
		}
		m, err := a.keyring.Open(frame.Payload)
		if err != nil {
			a.loop.Offer(func(time.Duration) { a.mind.RejectFrame(frame.Peer, err) })
			continue
		}
		a.loop.Offer(func(now time.Duration) { a.mind.HandleFrame(now, frame.Index, frame.Peer, m) })
	}
}
