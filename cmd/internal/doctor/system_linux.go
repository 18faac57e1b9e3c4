package doctor

import (
	"context"
	"strings"

	"golang.org/x/sys/unix"

	"meshtune/internal/host/wireless"
)

func (e *exam) checkSystem(ctx context.Context) {
	unprivileged := wireless.MissingPrivilege()
	if t := e.on("privileges"); unprivileged != nil {
		t.fail(causeAndFix(unprivileged.Error(), asRoot))
	} else {
		t.ok("may tune radios and probe links")
	}
	running := e.programs()
	e.agentRuns = running["meshtune-agent"]
	e.checkBundle()
	radios := e.checkWireless(ctx)
	e.checkRivals(running, radios)
	if e.config == nil {
		return
	}
	e.checkAgent(radios)
	e.checkRouting(radios)
	if unprivileged == nil {
		e.checkSteering(ctx, radios)
	}
	if unprivileged == nil && len(e.keys.Keys) > 0 {
		e.checkNeighbours(ctx, radios)
	}
}

// causeAndFix splits a driver's complaint, which ends in the way to mend it.
func causeAndFix(complaint, otherwise string) (cause, fix string) {
	if at := strings.LastIndex(complaint, ": "); at >= 0 {
		return complaint[:at], complaint[at+2:]
	}
	return complaint, otherwise
}

// examineDir writes nothing, since flash wears.
func examineDir(dir string) (inRAM bool, unwritable error) {
	var fs unix.Statfs_t
	if err := unix.Statfs(dir, &fs); err != nil {
		return false, err
	}
	if fs.Blocks > 0 && fs.Bfree == 0 {
		return false, unix.ENOSPC
	}
	kind := uint32(fs.Type) // whose type differs between processors
	return kind == unix.TMPFS_MAGIC || kind == unix.RAMFS_MAGIC, unix.Access(dir, unix.W_OK)
}
