package sim

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"

	air "meshtune/internal/sim"
	"meshtune/mesh"
	"meshtune/radio"
)

// queued is how many frames or packets wait for a reader before more are dropped.
const queued = 256

// Open returns a driver and a port for the router's radios.
func (r *Router) Open() (radio.Driver, radio.Port) {
	p := &port{router: r, frames: make(chan radio.Frame, queued)}
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	r.ports = append(r.ports, p)
	return driver{r}, p
}

type driver struct{ *Router }

func (d driver) Radios(ctx context.Context) ([]radio.Status, error) {
	d.medium.mu.Lock()
	defer d.medium.mu.Unlock()
	var statuses []radio.Status
	for _, r := range d.node.Radios {
		status := r.Status()
		status.Stations = d.medium.air.Stations(r)
		statuses = append(statuses, status)
	}
	return statuses, ctx.Err()
}

func (d driver) Set(ctx context.Context, want []radio.Setting) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	defer d.medium.change()()
	if d.node.Off {
		return errors.New("the router is switched off")
	}
	var errs []error
	for _, setting := range want {
		r, err := d.radio(setting.ID)
		if err != nil {
			errs = append(errs, err)
			continue
		}
		if setting.Channel != 0 && setting.Channel != r.Channel {
			if !slices.Contains(r.Allowed, setting.Channel) {
				errs = append(errs, fmt.Errorf("%s may not transmit on channel %d", r.Status().Interface, setting.Channel))
				continue
			}
			r.Tune(setting.Channel)
		}
		r.Blocked = slices.Clone(setting.Blocked)
	}
	return errors.Join(errs...)
}

func (d driver) radio(id string) (*air.Radio, error) {
	for _, r := range d.node.Radios {
		if r.ID == id {
			return r, nil
		}
	}
	return nil, fmt.Errorf("there is no radio %s", id)
}

func (d driver) Scan(ctx context.Context, id string, channels []mesh.Channel) ([]radio.Beacon, error) {
	d.medium.mu.Lock()
	defer d.medium.mu.Unlock()
	if _, err := d.radio(id); err != nil {
		return nil, err
	}
	return d.medium.air.Scan(d.node, channels), ctx.Err()
}

func (driver) Commit(context.Context) error { return nil }
func (driver) Changes() <-chan struct{}     { return nil }
func (driver) Close() error                 { return nil }

type port struct {
	router *Router
	frames chan radio.Frame
}

func (p *port) Send(f radio.Frame) error {
	m, node := p.router.medium, p.router.node
	m.mu.Lock()
	defer m.mu.Unlock()
	if f.Index < 1 || f.Index > len(node.Radios) {
		return fmt.Errorf("there is no interface %d", f.Index)
	}
	from := node.Radios[f.Index-1]
	p.router.sent += uint64(len(f.Payload))
	for to := range m.air.Peers(from) {
		if f.Peer != radio.Broadcast && f.Peer != to.MAC {
			continue
		}
		for _, receiver := range m.routers[to.Node.Index].ports {
			select {
			case receiver.frames <- radio.Frame{Index: to.Index(), Peer: from.MAC, Payload: slices.Clone(f.Payload)}:
			default:
			}
		}
	}
	return nil
}

func (p *port) Receive() (radio.Frame, error) {
	if f, open := <-p.frames; open {
		return f, nil
	}
	return radio.Frame{}, net.ErrClosed
}

func (p *port) Close() error {
	r := p.router
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	if at := slices.Index(r.ports, p); at >= 0 {
		r.ports = slices.Delete(r.ports, at, at+1)
		close(p.frames)
	}
	return nil
}
