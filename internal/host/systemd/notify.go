// Package systemd tells systemd that a daemon is ready, and that it still runs.
package systemd

import (
	"context"
	"net"
	"os"
	"strconv"
	"time"
)

// Supervise reports readiness, and then feeds the watchdog for as long as alive returns true.
// It returns at once if systemd wants neither.
func Supervise(ctx context.Context, alive func() bool) {
	notify("READY=1")
	microseconds, err := strconv.ParseInt(os.Getenv("WATCHDOG_USEC"), 10, 64)
	if err != nil || microseconds <= 0 {
		return
	}
	ticker := time.NewTicker(time.Duration(microseconds) * time.Microsecond / 3)
	defer ticker.Stop()
	for alive() {
		notify("WATCHDOG=1")
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// notify has nobody to tell if it fails, and systemd notices the silence.
func notify(state string) {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return
	}
	if conn, err := net.Dial("unixgram", socket); err == nil {
		_, _ = conn.Write([]byte(state))
		_ = conn.Close()
	}
}
