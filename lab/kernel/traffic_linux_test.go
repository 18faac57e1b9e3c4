package kernel

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv6"

	"meshtune/internal/testkit/vm"
)

// ping sends one ICMP echo request from a box, and waits for the reply.
func (b box) ping(address string) error {
	return b.inside(func() error {
		conn, err := net.Dial("ip6:ipv6-icmp", address)
		if err != nil {
			return fmt.Errorf("ping from %s: %w", b, err)
		}
		defer conn.Close()
		request, _ := (&icmp.Message{Type: ipv6.ICMPTypeEchoRequest, Body: &icmp.Echo{ID: 1}}).Marshal(nil)
		_ = conn.SetDeadline(time.Now().Add(2 * time.Second))
		_, err = conn.Write(request)
		for reply := make([]byte, 1500); err == nil && reply[0] != byte(ipv6.ICMPTypeEchoReply); {
			_, err = conn.Read(reply)
		}
		if err != nil {
			return fmt.Errorf("ping from %s: %w", b, err)
		}
		return nil
	})
}

// flow pings an address ten times a second, until the returned function is called.
func (b box) flow(t testing.TB, address string) (stop func() vm.Harm) {
	return vm.Flow(t, string(b), address)
}

// get fetches a page from a server in a box.
func (b box) get(address, path string) (body []byte, err error) {
	err = b.inside(func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		defer conn.Close()
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		fmt.Fprintf(conn, "GET %s HTTP/1.0\r\nHost: %s\r\n\r\n", path, address)
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err = io.ReadAll(response.Body)
		return err
	})
	return body, err
}
