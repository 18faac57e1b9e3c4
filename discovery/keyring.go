package discovery

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"slices"
	"sync/atomic"

	"github.com/hashicorp/memberlist"

	"meshtune/internal/protocol/wire"
)

// maxFrame is the largest payload of a frame between neighbours.
const maxFrame = 1500

// A Keyring encrypts all that a node sends: the gossip, and the frames between neighbours.
// It is safe for concurrent use.
type Keyring struct {
	gossip *memberlist.Keyring
	frames atomic.Pointer[[]cipher.AEAD]
}

// NewKeyring returns a keyring with the given keys.
func NewKeyring(keys wire.Keys) (*Keyring, error) {
	gossip, err := memberlist.NewKeyring(nil, keys.Keys[0])
	if err != nil {
		return nil, err
	}
	k := &Keyring{gossip: gossip}
	return k, k.Set(keys)
}

// Set replaces the keys.
func (k *Keyring) Set(keys wire.Keys) error {
	var frames []cipher.AEAD
	for _, key := range keys.Keys {
		if err := k.gossip.AddKey(key); err != nil {
			return err
		}
		// Frames get a key of their own, so that none can pass for gossip.
		derived := hmac.New(sha256.New, key)
		derived.Write([]byte("meshtune frames"))
		block, err := aes.NewCipher(derived.Sum(nil))
		if err != nil {
			return err
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return err
		}
		frames = append(frames, aead)
	}
	if err := k.gossip.UseKey(keys.Keys[0]); err != nil {
		return err
	}
	k.frames.Store(&frames)
	for _, old := range slices.Clone(k.gossip.GetKeys()) {
		if !slices.ContainsFunc(keys.Keys, func(key []byte) bool { return bytes.Equal(key, old) }) {
			if err := k.gossip.RemoveKey(old); err != nil {
				return err
			}
		}
	}
	return nil
}

// Seal returns the payload of a frame that carries a message.
func (k *Keyring) Seal(m *wire.Message) []byte {
	return (*k.frames.Load())[0].Seal(nil, nil, m.Encode(), nil)
}

// Open returns the message in a frame's payload.
func (k *Keyring) Open(payload []byte) (*wire.Message, error) {
	if len(payload) > maxFrame {
		return nil, wire.ErrOversized
	}
	for _, aead := range *k.frames.Load() {
		if plain, err := aead.Open(nil, nil, payload, nil); err == nil {
			return wire.Decode(plain)
		}
	}
	return nil, wire.ErrWrongKey
}
