// Package store keeps a daemon's state in a file that has a version and a checksum.
package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"

	"meshtune/internal/host/atomicfile"
)

// version is that of the files that this release writes.
const version = 1

// envelope is the file's content. The checksum catches the flipped bit that leaves JSON valid.
type envelope struct {
	Version int             `json:"version"`
	CRC32   uint32          `json:"crc32"`
	State   json.RawMessage `json:"state"`
}

// Encode returns the content of a state file.
func Encode(state any) ([]byte, error) {
	body, err := json.Marshal(state)
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(envelope{Version: version, CRC32: crc32.ChecksumIEEE(body), State: body})
	return append(data, '\n'), err
}

// Decode reads the content of a state file.
func Decode[T any](data []byte) (*T, error) {
	var e envelope
	if err := json.Unmarshal(data, &e); err != nil {
		return nil, fmt.Errorf("not JSON: %w", err)
	}
	if e.Version != version {
		return nil, fmt.Errorf("it has version %d, and this release reads version %d", e.Version, version)
	}
	var body bytes.Buffer
	if err := json.Compact(&body, e.State); err != nil || crc32.ChecksumIEEE(body.Bytes()) != e.CRC32 {
		return nil, errors.New("its checksum is wrong")
	}
	state := new(T)
	if err := json.Unmarshal(e.State, state); err != nil {
		return nil, err
	}
	return state, nil
}

// Save writes a state file, unless it has that content already: flash wears.
func Save(path string, state any) error {
	data, err := Encode(state)
	if err != nil {
		return err
	}
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(path, data, 0o600)
}

// Load reads a state file. It returns nil if there is none. If the file is of no use, Load sets
// it aside and says so in an error; the caller should report that and go on without it.
func Load[T any](path string) (*T, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	state, err := Decode[T](data)
	if err == nil {
		return state, nil
	}
	aside := path + ".damaged"
	if renameErr := os.Rename(path, aside); renameErr != nil {
		return nil, fmt.Errorf("%s is damaged (%w) and cannot be set aside: %w", path, err, renameErr)
	}
	return nil, fmt.Errorf("%s is damaged (%w); set it aside as %s", path, err, aside)
}
