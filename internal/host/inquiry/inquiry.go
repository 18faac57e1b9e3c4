// Package inquiry lets the doctor ask a running agent what fails on its router.
//
// They meet at an abstract Unix socket. It leaves no file behind, and like the agent's port it
// belongs to one network namespace. The agent reads nothing from it.
package inquiry

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"time"

	"meshtune/internal/protocol/wire"
)

// patience bounds one inquiry.
const patience = 5 * time.Second

type answer struct {
	Troubles []wire.Trouble `json:"troubles"`
}

func address(port int) *net.UnixAddr {
	return &net.UnixAddr{Net: "unix", Name: fmt.Sprint("@meshtune-agent-", port)}
}

// Serve answers for the agent that has a port, until ctx ends.
func Serve(ctx context.Context, port int, troubles func() []wire.Trouble) error {
	listener, err := net.ListenUnix("unix", address(port))
	if err != nil {
		return err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		_ = conn.SetDeadline(time.Now().Add(patience))
		_ = json.NewEncoder(conn).Encode(answer{troubles()}) // the doctor will notice
		_ = conn.Close()
	}
}

// Ask returns the troubles of the agent that has a port.
func Ask(port int) ([]wire.Trouble, error) {
	conn, err := net.DialUnix("unix", nil, address(port))
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	var a answer
	err = json.NewDecoder(io.LimitReader(conn, wire.MaxMessage)).Decode(&a)
	return a.Troubles, err
}
