//go:build !linux

package hardware

import (
	"context"
	"fmt"
	"runtime"

	"meshtune/radio"
)

// Open fails, since meshtune drives radios only on Linux.
func Open(context.Context, Config) (radio.Driver, radio.Port, error) {
	return nil, nil, fmt.Errorf("no radio driver for %s", runtime.GOOS)
}
