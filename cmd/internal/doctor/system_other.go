//go:build !linux

package doctor

import (
	"context"
	"runtime"
)

func (e *exam) checkSystem(context.Context) {
	e.on("hardware").fail("meshtune has no radio driver for "+runtime.GOOS, "run the agent, and this command, on the Linux router")
}

func examineDir(string) (inRAM bool, unwritable error) { return false, nil }
