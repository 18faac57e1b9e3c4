package releases

import (
	"context"
	"io"
	"net/rpc"

	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/sim"
)

// Radios serves a simulated router to an agent in another process; testdata/node has the client.
type Radios struct {
	driver radio.Driver
	port   radio.Port
}

// lend serves a router's radios until the connection ends.
func lend(r *sim.Router, conn io.ReadWriteCloser) error {
	driver, port := r.Open()
	server := rpc.NewServer()
	err := server.Register(Radios{driver, port})
	go server.ServeConn(conn)
	return err
}

func (r Radios) Read(_ int, radios *[]radio.Status) (err error) {
	*radios, err = r.driver.Radios(context.Background())
	return err
}

func (r Radios) Scan(wanted map[string][]mesh.Channel, heard *[]radio.Beacon) (err error) {
	for id, channels := range wanted {
		*heard, err = r.driver.Scan(context.Background(), id, channels)
	}
	return err
}

func (r Radios) Receive(_ int, f *radio.Frame) (err error) {
	*f, err = r.port.Receive()
	return err
}

func (r Radios) Set(want []radio.Setting, _ *int) error {
	return r.driver.Set(context.Background(), want)
}
func (r Radios) Send(f radio.Frame, _ *int) error { return r.port.Send(f) }
func (r Radios) ClosePort(int, *int) error        { return r.port.Close() }
