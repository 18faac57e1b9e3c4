// Package keys makes, reads and writes a mesh's key files.
//
// The mesh key encrypts all traffic, and every node has it. The controller key signs commands,
// and only controllers have it; the agents have its public half.
package keys

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"

	"meshtune/internal/host/atomicfile"
	"meshtune/internal/protocol/wire"
)

// The usual names of the key files.
const (
	MeshFile    = "mesh.key"
	PrivateFile = "controller.key"
	PublicFile  = "controller.pub"
)

// version is that of the files that this release writes.
const version = 1

// A kind says what a key file holds, so that one cannot be taken for another.
type kind string

const (
	meshKind    kind = "mesh key"
	privateKind kind = "controller's private key"
	publicKind  kind = "controller's public key"
)

type file struct {
	Version int      `json:"version"`
	Kind    kind     `json:"kind"`
	Serial  uint64   `json:"serial,omitempty"`
	Keys    [][]byte `json:"keys"`
}

// NewKey returns a random key.
func NewKey() []byte {
	key := make([]byte, wire.KeySize)
	_, _ = rand.Read(key) // never fails
	return key
}

// Next returns the mesh key that replaces one. Only those who have the controller's private key
// can work it out.
func Next(controller wire.Ed25519, old []byte) []byte {
	mac := hmac.New(sha256.New, controller.Private.Seed())
	mac.Write([]byte("meshtune next key\x00"))
	mac.Write(old)
	return mac.Sum(nil)
}

// NewMesh returns the key of a new mesh.
func NewMesh() wire.Keys { return wire.Keys{Keys: [][]byte{NewKey()}} }

// NewController returns a new signing key.
func NewController() wire.Ed25519 { return sealFrom(NewKey()) }

func sealFrom(seed []byte) wire.Ed25519 {
	private := ed25519.NewKeyFromSeed(seed)
	return wire.Ed25519{Private: private, Public: private.Public().(ed25519.PublicKey)}
}

// EncodeMesh returns the content of a [MeshFile].
func EncodeMesh(k wire.Keys) []byte { return encode(meshKind, k) }

// EncodePrivate returns the content of a [PrivateFile].
func EncodePrivate(s wire.Ed25519) []byte {
	return encode(privateKind, wire.Keys{Keys: [][]byte{s.Private.Seed()}})
}

// EncodePublic returns the content of a [PublicFile].
func EncodePublic(s wire.Ed25519) []byte {
	return encode(publicKind, wire.Keys{Keys: [][]byte{s.Public}})
}

func encode(what kind, k wire.Keys) []byte {
	data, _ := json.Marshal(file{Version: version, Kind: what, Serial: k.Serial, Keys: k.Keys}) // has nothing that can fail
	return append(data, '\n')
}

// WriteMesh replaces a [MeshFile].
func WriteMesh(path string, k wire.Keys) error { return atomicfile.Write(path, EncodeMesh(k), 0o600) }

// ReadMesh reads a [MeshFile].
func ReadMesh(path string) (wire.Keys, error) { return read(path, meshKind) }

// ReadPrivate reads a [PrivateFile].
func ReadPrivate(path string) (wire.Ed25519, error) {
	k, err := read(path, privateKind)
	if err != nil {
		return wire.Ed25519{}, err
	}
	return sealFrom(k.Keys[0]), nil
}

// ReadPublic reads a [PublicFile].
func ReadPublic(path string) (wire.Ed25519, error) {
	k, err := read(path, publicKind)
	if err != nil {
		return wire.Ed25519{}, err
	}
	return wire.Ed25519{Public: k.Keys[0]}, nil
}

func read(path string, what kind) (wire.Keys, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return wire.Keys{}, fmt.Errorf("the %s %s does not exist; `meshtune init` makes the keys of a new mesh", what, path)
	}
	if err != nil {
		return wire.Keys{}, fmt.Errorf("read the %s: %w", what, err)
	}
	k, err := decode(data, what)
	if err != nil {
		return k, fmt.Errorf("%s: %w", path, err)
	}
	if what != publicKind {
		err = Protect(path)
	}
	return k, err
}

// decode's errors never quote the file, which is secret.
func decode(data []byte, what kind) (wire.Keys, error) {
	var f file
	err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\uFEFF")), &f)
	k := wire.Keys{Serial: f.Serial, Keys: f.Keys}
	switch {
	case err == nil && f.Version > version:
		return k, fmt.Errorf("the key file has version %d, and this release reads version %d", f.Version, version)
	case err == nil && f.Kind != what && (f.Kind == meshKind || f.Kind == privateKind || f.Kind == publicKind):
		return k, fmt.Errorf("this is the %s, not the %s", f.Kind, what)
	case err != nil || f.Version != version || f.Kind != what || !k.Valid():
		return k, fmt.Errorf("this is not a %s as `meshtune init` writes it", what)
	}
	return k, nil
}

// Protect makes a secret file readable by its owner alone. Copying often loses a file's mode,
// and a router that refused to start over that would be lost.
func Protect(path string) error {
	info, err := os.Stat(path)
	if err != nil || info.Mode()&0o077 == 0 || runtime.GOOS == "windows" {
		return err
	}
	if err := os.Chmod(path, info.Mode()&0o700); err != nil {
		return fmt.Errorf("others can read %s, and that cannot be changed (%w); run chmod 600 on it", path, errors.Unwrap(err))
	}
	return nil
}
