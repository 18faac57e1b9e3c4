//go:build !unix

package uci

import "os"

// lock has nothing to do where uci does not run.
func lock(*os.File) error { return nil }
