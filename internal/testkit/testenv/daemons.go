package testenv

import (
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"
)

// Await fails the test unless a condition comes to hold. The limit is far beyond what any
// caller needs, so that a busy machine fails nothing.
func Await(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for limit := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(limit) {
			tb.Fatalf("waited in vain until %s", what)
		}
	}
}

// A Log collects what a daemon logs. It is safe for concurrent use.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

// Logger returns a logger that writes to l.
func (l *Log) Logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(l, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

// Has reports whether a text was logged.
func (l *Log) Has(text string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Contains(l.text.String(), text)
}

// Loopback returns a random loopback address with a port, so that tests do not meet each other.
func Loopback() netip.AddrPort {
	ip := netip.AddrFrom4([4]byte{127, byte(1 + rand.IntN(250)), byte(rand.IntN(256)), byte(1 + rand.IntN(250))})
	return netip.AddrPortFrom(ip, uint16(20000+rand.IntN(10000))) // below the ports that the kernel hands out
}
