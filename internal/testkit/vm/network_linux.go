package vm

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vishvananda/netns"
	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv6"
)

// Inside calls f on a thread in a named network namespace, or in ours if the name is empty.
func Inside(namespace string, f func() error) error {
	if namespace == "" {
		return f()
	}
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // for good: the thread ends with the goroutine
		ns, err := netns.GetFromName(namespace)
		if err == nil {
			err = errors.Join(netns.Set(ns), ns.Close())
		}
		if err == nil {
			err = f()
		}
		result <- err
	}()
	return <-result
}

// beat is the period of a flow's pings, and so the least gap that it can measure.
const beat = 100 * time.Millisecond

// A Harm is what a flow has suffered.
type Harm struct {
	Sent, Lost int
	// Gap is the longest time between two replies.
	Gap time.Duration
}

func (h Harm) String() string {
	return fmt.Sprintf("%d of %d pings lost, longest gap %.2f s", h.Lost, h.Sent, h.Gap.Seconds())
}

// Flow pings an IPv6 address from a network namespace at each beat, until the returned function is called.
func Flow(t testing.TB, namespace, address string) (stop func() Harm) {
	t.Helper()
	var conn net.Conn
	err := Inside(namespace, func() (err error) {
		conn, err = net.Dial("ip6:ipv6-icmp", address)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	id, began := int(flows.Add(1)), time.Now()
	ctx, cancel := context.WithCancel(t.Context())
	var h Harm
	var both sync.WaitGroup
	both.Go(func() {
		defer conn.Close()
		for tick := time.Tick(beat); ctx.Err() == nil; <-tick {
			request, _ := (&icmp.Message{Type: ipv6.ICMPTypeEchoRequest, Body: &icmp.Echo{ID: id, Seq: h.Sent}}).Marshal(nil)
			_, _ = conn.Write(request) // which fails while there is no route
			h.Sent++
		}
		time.Sleep(time.Second)
	})
	answered, last := map[uint16]bool{}, began
	both.Go(func() {
		for reply := make([]byte, 1500); ; {
			_, err := conn.Read(reply)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err == nil && reply[0] == byte(ipv6.ICMPTypeEchoReply) && int(binary.BigEndian.Uint16(reply[4:])) == id {
				if silence := time.Since(last); silence > 5*beat/2 {
					t.Logf("%s: %s had no reply from %s for %v", time.Now().Format(time.StampMilli), namespace, address, silence)
				}
				answered[binary.BigEndian.Uint16(reply[6:])], h.Gap, last = true, max(h.Gap, time.Since(last)), time.Now()
			}
		}
	})
	t.Cleanup(both.Wait)
	return func() Harm {
		ended := time.Now()
		cancel()
		both.Wait()
		h.Lost, h.Gap = h.Sent-len(answered), max(h.Gap, ended.Sub(last))
		return h
	}
}

var flows atomic.Int32
