// Package rpc takes the place of net/rpc, in builds by packaging/cross.
//
// The msgpack library offers codecs for net/rpc, which nothing here uses. But that package's
// initialisation alone links gob, templates, and parts of HTTP and TLS. This one declares only
// what the library needs to compile.
package rpc

// A Request heads a call.
type Request struct {
	ServiceMethod string
	Seq           uint64
}

// A Response heads an answer.
type Response struct {
	ServiceMethod string
	Seq           uint64
	Error         string
}

// A ClientCodec would encode calls.
type ClientCodec any

// A ServerCodec would decode them.
type ServerCodec any
