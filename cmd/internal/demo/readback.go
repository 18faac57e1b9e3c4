package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// Topology returns the nodes, and a link for each pair that is in range. Routers that are
// switched off have no links.
func (m *Mesh) Topology() *mesh.Topology {
	m.mu.Lock()
	defer m.mu.Unlock()
	return &mesh.Topology{Nodes: m.topology.Nodes, Signals: m.topology.Signals,
		Links: slices.DeleteFunc(slices.Clone(m.topology.Links), func(l mesh.Link) bool {
			return m.routers[l.Source].stop == nil || m.routers[l.Target].stop == nil
		})}
}

// Channels returns what each router's radios are tuned to, by the router's ID. Those of a router
// that is switched off are on 0.
func (m *Mesh) Channels() map[string][]mesh.Channel {
	m.mu.Lock()
	defer m.mu.Unlock()
	channels := map[string][]mesh.Channel{}
	for id, b := range m.routers {
		channels[id] = b.router.Channels()
	}
	return channels
}

// Sent returns the bytes that the routers have sent, but for the controller's own.
func (m *Mesh) Sent() (bytes uint64, routers int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, b := range m.routers {
		if b != m.host {
			bytes += b.router.Sent()
		}
	}
	return bytes, len(m.routers) - 1
}

// ReadBack returns the running plan as the radios have it, without its counts. It fails unless
// every router that is on has confirmed that plan, and every link carries probes on its channel.
func (m *Mesh) ReadBack() (*mesh.Plan, error) {
	status := m.status()
	switch {
	case status == nil:
		return nil, errors.New("the controller is not running")
	case status.Plan == 0:
		return nil, errors.New("no plan is confirmed")
	case status.Pending != nil:
		return nil, fmt.Errorf("plan %d is %s", status.Pending.Number, status.Pending.Result)
	}
	confirmed, up := map[string]bool{}, map[[2]string]mesh.Channel{}
	for _, n := range status.Nodes {
		confirmed[n.ID] = n.Plan == status.Plan && n.State == wire.Running.String()
	}
	for _, l := range status.Links {
		if l.Up {
			up[mesh.Link{Source: l.Source, Target: l.Target}.Ends()] = l.Channel
		}
	}
	t, tuned := m.Topology(), m.Channels()
	plan, used := &mesh.Plan{}, map[string][]mesh.Channel{}
	for _, l := range t.Links {
		l.Channel = up[l.Ends()]
		onPlan := confirmed[l.Source] && confirmed[l.Target]
		if l.Channel == 0 && onPlan && m.dropsLinks() {
			plan.UnusedLinks = append(plan.UnusedLinks, l)
			continue
		}
		if !onPlan || l.Channel == 0 || !m.carries(l) {
			return nil, fmt.Errorf("the link between %q and %q is not up on plan %d", l.Source, l.Target, status.Plan)
		}
		plan.Links = append(plan.Links, l)
		used[l.Source], used[l.Target] = append(used[l.Source], l.Channel), append(used[l.Target], l.Channel)
	}
	for _, n := range t.Nodes {
		channels := []mesh.Channel{}
		for _, c := range slices.Sorted(slices.Values(tuned[n.ID])) {
			if slices.Contains(used[n.ID], c) {
				channels = append(channels, c)
			}
		}
		plan.Nodes = append(plan.Nodes, mesh.Tuning{ID: n.ID, Channels: channels, Radios: tuned[n.ID]})
	}
	return plan, nil
}

func (m *Mesh) status() *api.Status {
	if controller := m.Controller(); controller != nil {
		return controller.Status()
	}
	return nil
}

func (m *Mesh) carries(l mesh.Link) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.medium.Carries(m.routers[l.Source].router, m.routers[l.Target].router, l.Channel)
}

// Settle waits until [Mesh.ReadBack] succeeds. It gives up when the controller has long had
// nothing to do.
func (m *Mesh) Settle(ctx context.Context) (*mesh.Plan, error) {
	timings := m.opts.Timings
	ticker := time.NewTicker(timings.Retry / 2)
	defer ticker.Stop()
	for active := time.Now(); ; {
		plan, err := m.ReadBack()
		if err == nil {
			return plan, nil
		}
		if status := m.status(); status != nil && status.State != api.StateIdle {
			active = time.Now()
		} else if time.Since(active) > timings.Hold+timings.Search {
			if status != nil && status.Decision.Summary != "" {
				err = fmt.Errorf("%w; the controller says: %s", err, status.Decision.Summary)
			}
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("interrupted: %w", err)
		case <-ticker.C:
		}
	}
}
