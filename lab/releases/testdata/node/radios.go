package main

import (
	"context"
	"net/rpc"

	"meshtune/mesh"
	"meshtune/radio"
)

// remote is a driver for radios that the test simulates.
type remote struct{ *rpc.Client }

func (r remote) Radios(context.Context) (radios []radio.Status, err error) {
	err = r.Call("Radios.Read", 0, &radios)
	return radios, err
}

func (r remote) Set(_ context.Context, want []radio.Setting) error {
	return r.Call("Radios.Set", want, nil)
}

func (r remote) Scan(_ context.Context, id string, channels []mesh.Channel) (heard []radio.Beacon, err error) {
	err = r.Call("Radios.Scan", map[string][]mesh.Channel{id: channels}, &heard)
	return heard, err
}

func (remote) Commit(context.Context) error { return nil }
func (remote) Changes() <-chan struct{}     { return nil }

type remotePort struct{ remote }

func (p remotePort) Send(f radio.Frame) error { return p.Call("Radios.Send", f, nil) }
func (p remotePort) Close() error             { return p.Call("Radios.ClosePort", 0, nil) }

func (p remotePort) Receive() (f radio.Frame, err error) {
	err = p.Call("Radios.Receive", 0, &f)
	return f, err
}
