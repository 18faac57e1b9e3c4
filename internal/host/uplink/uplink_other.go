//go:build !linux

package uplink

// Exists is false where agents do not run.
func Exists([]string) (bool, error) { return false, nil }
