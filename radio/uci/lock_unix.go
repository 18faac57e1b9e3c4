//go:build unix

package uci

import (
	"os"

	"golang.org/x/sys/unix"
)

// lock keeps uci away from a file until it is closed.
func lock(file *os.File) error { return unix.Flock(int(file.Fd()), unix.LOCK_EX) }
