// Package protocol has no code of its own. Its tests play whole meshes against the packages below it.
package protocol
