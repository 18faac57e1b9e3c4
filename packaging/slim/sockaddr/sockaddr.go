// Package sockaddr takes the place of github.com/hashicorp/go-sockaddr, in builds with packaging/release.work.
//
// With it memberlist guesses its own address if it is given none, and warns of a public one
// if it does not encrypt. meshtune always gives the address, and always encrypts.
package sockaddr

import "errors"

// An IfAddr is an address of an interface.
type IfAddr struct{ SockAddr string }

// NewIPAddr takes any address.
func NewIPAddr(address string) (string, error) { return address, nil }

// IfByRFC finds no address of either kind.
func IfByRFC(string, []IfAddr) (within, outside []IfAddr, err error) { return nil, nil, nil }

// GetPrivateIP always fails.
func GetPrivateIP() (string, error) { return "", errors.ErrUnsupported }
