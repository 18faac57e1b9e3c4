package discovery

import (
	"bytes"
	"errors"
	"net/netip"

	"github.com/hashicorp/memberlist"

	"meshtune/internal/protocol/wire"
)

// delegate takes memberlist's calls.
type delegate struct{ *Gossip }

func (d delegate) NodeMeta(int) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.self.Meta()
}

func (d delegate) NotifyMsg(data []byte) {
	if m, err := wire.Decode(data); err != nil {
		d.cfg.Reject(err)
	} else {
		d.cfg.Deliver(m)
	}
}

func (delegate) GetBroadcasts(int, int) [][]byte { return nil }
func (delegate) LocalState(bool) []byte          { return nil }
func (delegate) MergeRemoteState([]byte, bool)   {}

var errFar = errors.New("it is not near")

// NotifyAlive turns down the agents that [Config.Near] does.
func (d delegate) NotifyAlive(n *memberlist.Node) error {
	var m wire.Member
	if address, _ := netip.AddrFromSlice(n.Addr); n.Name == d.cfg.Self.ID || d.cfg.Near(address.Unmap()) || m.SetMeta(n.Meta) == nil && m.Controller {
		return nil
	}
	return errFar
}

func (d delegate) NotifyJoin(n *memberlist.Node) { d.NotifyUpdate(n) }

func (d delegate) NotifyUpdate(n *memberlist.Node) {
	address, ok := netip.AddrFromSlice(n.Addr)
	if !ok || n.Name == d.cfg.Self.ID {
		return
	}
	m := wire.Member{ID: n.Name, Address: netip.AddrPortFrom(address.Unmap(), n.Port)}
	if err := m.SetMeta(n.Meta); err != nil {
		d.cfg.Reject(err)
		return
	}
	d.mu.Lock()
	d.members[m.ID] = m
	d.mu.Unlock()
	d.cfg.MembersChanged()
}

func (d delegate) NotifyLeave(n *memberlist.Node) {
	d.mu.Lock()
	delete(d.members, n.Name)
	d.mu.Unlock()
	d.cfg.MembersChanged()
}

// logWriter takes memberlist's log, which is also the only place where it tells of traffic that
// it could not decrypt.
type logWriter struct{ *Gossip }

func (w logWriter) Write(line []byte) (int, error) {
	for _, sign := range [...]string{"Decrypt packet failed", "could decrypt the message", "is not encrypted"} {
		if bytes.Contains(line, []byte(sign)) {
			w.cfg.Reject(wire.ErrWrongKey)
			break
		}
	}
	if bytes.Contains(line, []byte("Conflicting address")) {
		w.cfg.Log.Warn("two nodes have one ID, or one has changed its address", "gossip", string(bytes.TrimSpace(line)))
	} else {
		w.cfg.Log.Debug("gossip", "says", string(bytes.TrimSpace(line)))
	}
	return len(line), nil
}
