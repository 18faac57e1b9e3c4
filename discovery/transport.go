package discovery

import (
	"fmt"
	"log"
	"net"
	"strings"
	"sync"
	"syscall"

	"github.com/hashicorp/memberlist"

	"meshtune/internal/protocol/wire"
)

// memberlist buffers 20 MB of a stream before it decrypts any, from any number of streams. A
// router has less memory than that to spare for strangers.
const (
	// maxStreamBytes has room for the member list of several thousand nodes.
	maxStreamBytes = 1 << 20
	agentStreams   = 8
	// controllerStreams is higher, since many reports come at once.
	controllerStreams = 24
)

// guarded is a transport that limits incoming streams.
type guarded struct {
	memberlist.Transport
	streams chan net.Conn
	reject  func(error)
	closed  chan struct{}
}

func guard(cfg Config, logger *log.Logger) (*guarded, error) {
	g := &guarded{Transport: cfg.Transport, streams: make(chan net.Conn), reject: cfg.Reject, closed: make(chan struct{})}
	if g.Transport == nil {
		port, bind := int(cfg.Self.Address.Port()), "0.0.0.0"
		if address := cfg.Self.Address.Addr(); address.IsLoopback() {
			bind = address.String()
		}
		network, err := memberlist.NewNetTransport(&memberlist.NetTransportConfig{BindAddrs: []string{bind}, BindPort: port, Logger: logger})
		// memberlist keeps only the text of the cause.
		if err != nil && strings.Contains(err.Error(), syscall.EADDRINUSE.Error()) {
			return nil, fmt.Errorf("port %d is in use; is meshtune running already?", port)
		}
		if err != nil {
			return nil, err
		}
		g.Transport = network
	}
	slots := agentStreams
	if cfg.Self.Controller {
		slots = controllerStreams
	}
	go g.admit(make(chan struct{}, slots))
	return g, nil
}

// admit hands streams on while there is a free slot. The others wait in the kernel's backlog.
func (g *guarded) admit(slots chan struct{}) {
	for {
		var conn net.Conn
		select {
		case conn = <-g.Transport.StreamCh():
		case <-g.closed:
			return
		}
		slots <- struct{}{}
		limited := &stream{Conn: conn, left: maxStreamBytes, reject: g.reject, release: sync.OnceFunc(func() { <-slots })}
		select {
		case g.streams <- limited:
		case <-g.closed:
			_ = limited.Close()
		}
	}
}

func (g *guarded) StreamCh() <-chan net.Conn { return g.streams }

func (g *guarded) Shutdown() error {
	// The transport waits for its listener, which may be waiting for admit.
	defer close(g.closed)
	return g.Transport.Shutdown()
}

type stream struct {
	net.Conn
	left    int
	reject  func(error)
	release func()
}

func (s *stream) Read(p []byte) (int, error) {
	if s.left == 0 {
		s.reject(wire.ErrOversized)
		return 0, wire.ErrOversized
	}
	n, err := s.Conn.Read(p[:min(len(p), s.left)])
	s.left -= n
	return n, err
}

func (s *stream) Close() error {
	s.release()
	return s.Conn.Close()
}
