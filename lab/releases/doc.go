// Package releases holds today's code against the first release, which it builds from the
// repository's history: the two must share a mesh, and what that one exported must still be there.
package releases
