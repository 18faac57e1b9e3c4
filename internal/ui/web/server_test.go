package web

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestServerBoundsHeadersAndConnections(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	entered, release := make(chan bool, 2*maxConnections), make(chan bool)
	server := NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		entered <- true
		<-release
	}))
	go func() { _ = server.Serve(listener) }()
	defer server.Close()
	ask := func(header string) net.Conn {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		fmt.Fprintf(conn, "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nX: %s\r\n\r\n", header)
		return conn
	}
	if line, _ := bufio.NewReader(ask(strings.Repeat("x", 2*maxHeader))).ReadString('\n'); !strings.Contains(line, "431") {
		t.Errorf("a large header gets %q", line)
	}
	for range maxConnections + 1 {
		ask("")
	}
	for range maxConnections {
		<-entered
	}
	select {
	case <-entered:
		t.Fatal("one connection too many is served")
	case <-time.After(200 * time.Millisecond):
	}
	close(release)
	<-entered
}
