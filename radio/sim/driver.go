package sim

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"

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
		status.Stations = r.AppendStations(nil)
		statuses = append(statuses, status)
	}
	return statuses, ctx.Err()
}

func (d driver) Set(ctx context.Context, want []radio.Setting) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	d.medium.mu.Lock()
	defer d.medium.mu.Unlock()
	if d.node.Off() {
		return errors.New("the router is switched off")
	}
	var errs []error
	for _, setting := range want {
		r, err := d.node.Radio(setting.ID)
		if err == nil {
			_, err = r.Set(setting)
			r.Join()
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

func (d driver) Scan(ctx context.Context, id string, channels []mesh.Channel) ([]radio.Beacon, error) {
	d.medium.mu.Lock()
	defer d.medium.mu.Unlock()
	r, err := d.node.Radio(id)
	if err != nil {
		return nil, err
	}
	beacons, err := r.Scan(channels)
	return beacons, errors.Join(err, ctx.Err())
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
	for to := range from.Receivers(f.Peer) {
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
