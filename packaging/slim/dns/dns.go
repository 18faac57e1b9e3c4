// Package dns takes the place of github.com/miekg/dns, in builds with packaging/release.work.
//
// To find a member by its host name, memberlist first asks a name server over TCP with that
// library, and then Go's resolver. The first try brings all of TLS with it, a quarter of the
// agent's size. This package knows of no name server, so memberlist goes straight to the
// second. It declares only what memberlist needs to compile.
package dns

import (
	"errors"
	"net"
	"time"
)

// ClientConfig lists name servers.
type ClientConfig struct {
	Servers []string
	Port    string
}

// ClientConfigFromFile returns no servers, which leaves the rest of the package unused.
func ClientConfigFromFile(string) (*ClientConfig, error) { return &ClientConfig{}, nil }

// TypeANY asks for records of all types.
const TypeANY = 255

// A Msg is a question or an answer, and the other types are its records.
type (
	Msg   struct{ Answer []any }
	A     struct{ A net.IP }
	AAAA  struct{ AAAA net.IP }
	CNAME struct{}
)

// SetQuestion does nothing.
func (*Msg) SetQuestion(string, uint16) {}

// A Client would ask a name server.
type Client struct{ Net string }

// Exchange always fails.
func (*Client) Exchange(*Msg, string) (*Msg, time.Duration, error) {
	return nil, 0, errors.ErrUnsupported
}
