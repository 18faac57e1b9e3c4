// Package footprint fits a daemon to a router's memory.
package footprint

import (
	"os"
	"runtime/debug"
)

// Shrink has Go collect garbage sooner than it would, unless GOGC says otherwise. By default a
// heap grows to twice what is live, and to 4 MB at the least. The daemons have the processor time
// to spare, and routers do not have the memory.
func Shrink() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40)
	}
}
