package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
)

// A running controller is in manual mode, alone on loopback.
type running struct {
	path, text string
	api        netip.AddrPort
	log        testenv.Log
	// ended is done when Run has returned, with its error as the cause.
	ended context.Context
}

func run(t *testing.T) *running {
	t.Helper()
	dir, gossip := t.TempDir(), testenv.Loopback()
	r := &running{path: filepath.Join(dir, config.ControllerFile), api: netip.AddrPortFrom(gossip.Addr(), gossip.Port()+1)}
	r.text = fmt.Sprintf("address = '%s'\nport = %d\njoin = []\nstate = 'state'\napi.listen = '%s'\n[rollout]\nmanual = true\n", gossip.Addr(), gossip.Port(), r.api)
	m, err := bundle.NewMesh("m", "", nil)
	if err == nil {
		err = m.Controller().Write(dir)
	}
	if err != nil {
		t.Fatal(err)
	}
	r.write(t, r.text)
	var end context.CancelCauseFunc
	r.ended, end = context.WithCancelCause(context.Background())
	go func() { end(Run(t.Context(), r.path, r.log.Logger())) }()
	t.Cleanup(func() { <-r.ended.Done() })
	testenv.Await(t, "the controller is in manual mode", func() bool { return r.manual(t) })
	return r
}

func (r *running) write(t *testing.T, text string) {
	t.Helper()
	if err := os.WriteFile(r.path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func (r *running) manual(t *testing.T) bool {
	status, err := (&api.Client{URL: "http://" + r.api.String()}).Status(t.Context())
	return err == nil && status.Manual
}

func TestACutOffConfigLeavesManualModeOn(t *testing.T) {
	for _, lost := range []string{"address", "manual"} {
		r := run(t)
		kept, _, _ := strings.Cut(r.text, lost)
		r.write(t, kept)
		testenv.Await(t, "the controller has read it", func() bool { return r.log.Has("keeping the old config") || r.log.Has("reloaded") })
		if !r.manual(t) || !r.log.Has("cut off") {
			t.Fatalf("cut off before %s: manual mode is %v", lost, r.manual(t))
		}
		r.write(t, strings.Replace(r.text, "manual", "#manual", 1))
		testenv.Await(t, "an edit ends manual mode", func() bool { return !r.manual(t) })
	}
}

// Its service manager starts a controller again, but only one that ends.
func TestAControllerEndsWhenItsAPIDoes(t *testing.T) {
	r := run(t)
	for fd := range 1024 {
		name, _ := syscall.Getsockname(fd)
		listens, _ := syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_ACCEPTCONN)
		if a, ok := name.(*syscall.SockaddrInet4); ok && listens == 1 && netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port)) == r.api {
			if err := syscall.Shutdown(fd, syscall.SHUT_RDWR); err != nil {
				t.Fatal(err)
			}
		}
	}
	testenv.Await(t, "the controller ends", func() bool { return r.ended.Err() != nil })
	if err := context.Cause(r.ended); !errors.Is(err, syscall.EINVAL) || !strings.Contains(err.Error(), "serve the API") {
		t.Errorf("it ended with %v", err)
	}
}
