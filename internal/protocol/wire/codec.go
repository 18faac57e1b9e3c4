package wire

import (
	"errors"
	"fmt"
	"sync"

	"github.com/hashicorp/go-msgpack/v2/codec"
)

// The reasons to drop a message.
var (
	ErrWrongKey  = errors.New("not encrypted with the mesh's key")
	ErrForged    = errors.New("not signed by the mesh's controller")
	ErrOversized = errors.New("too large")
	ErrMalformed = errors.New("malformed")
	ErrTooNew    = errors.New("needs a later release of meshtune")
)

// Count adds a message that was dropped for the given reason.
func (r *Rejections) Count(reason error) {
	switch {
	case errors.Is(reason, ErrWrongKey):
		r.WrongKey++
	case errors.Is(reason, ErrForged):
		r.Forged++
	case errors.Is(reason, ErrOversized):
		r.Oversized++
	case errors.Is(reason, ErrTooNew):
		r.TooNew++
	default:
		r.Malformed++
	}
}

var handle = func() *codec.MsgpackHandle {
	h := &codec.MsgpackHandle{WriteExt: true}
	// A length in a message is a claim. Memory is only spent on elements that really follow.
	h.MaxInitLen = 256
	return h
}()

// Encoders and decoders are costly to make, and a router's processor is slow.
var (
	encoders = sync.Pool{New: func() any { return codec.NewEncoderBytes(nil, handle) }}
	decoders = sync.Pool{New: func() any { return codec.NewDecoderBytes(nil, handle) }}
)

// marshal encodes one of this package's types, which cannot fail.
func marshal(v any) []byte {
	encoder := encoders.Get().(*codec.Encoder)
	defer encoders.Put(encoder)
	var data []byte
	encoder.ResetBytes(&data)
	encoder.MustEncode(v)
	return data
}

func unmarshal(data []byte, v any) error {
	if len(data) == 0 {
		return ErrMalformed
	}
	decoder := decoders.Get().(*codec.Decoder)
	decoder.ResetBytes(data)
	if err := decoder.Decode(v); err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	decoders.Put(decoder)
	return nil
}

// Encode returns the message's bytes.
func (m *Message) Encode() []byte { return marshal(m) }

// Decode reads a message, and checks that it keeps within the limits and makes sense.
func Decode(data []byte) (*Message, error) {
	if len(data) > MaxMessage {
		return nil, ErrOversized
	}
	m := &Message{}
	err := unmarshal(data, m)
	if err != nil {
		// A later version may have changed the meaning of any key but this one.
		var head struct {
			Version int `codec:"v"`
		}
		_ = unmarshal(data, &head)
		m.Version = head.Version
	}
	switch {
	case m.Version > Speaks:
		return nil, ErrTooNew
	case err != nil:
		return nil, err
	case !m.valid():
		return nil, ErrMalformed
	}
	m.Size = len(data)
	return m, nil
}

// Meta encodes what a member tells the gossip about itself.
func (m Member) Meta() []byte { return marshal(&m) }

// SetMeta reads what [Member.Meta] wrote.
func (m *Member) SetMeta(data []byte) error {
	var told Member // not m: an encoded nil clears every field
	if err := unmarshal(data, &told); err != nil {
		return err
	}
	if len(told.MACs) > MaxRadios {
		return ErrMalformed
	}
	told.ID, told.Address = m.ID, m.Address
	*m = told
	return nil
}
