package nl80211

import (
	"context"
	"time"

	"meshtune/mesh"
)

// A Tuner is an [Owner] that takes whole tunings. The driver then calls neither Tune nor Commit.
// Any other owner is given only tunings that have their beacons on their lowest part.
type Tuner interface {
	Owner
	// Refuses says why the owner cannot make a move, or returns "". It is asked about every
	// channel every few seconds, so it must answer from what Claims has read.
	Refuses(m Move) string
	// Retune is Tune for a whole tuning.
	Retune(ctx context.Context, m Move) error
	// Store is Commit for whole tunings. Each move is to where its interface is.
	Store(ctx context.Context, moves []Move) error
}

// A Follower is an [Owner] whose interfaces the driver may switch by announcement, which it does in
// the kernel. Those of other owners do not announce.
type Follower interface {
	// Follow is told of a switch afterwards. It must not disturb the interface, nor write to flash.
	Follow(ctx context.Context, from mesh.Chandef, m Move) error
}

// A Move takes an interface to a tuning.
type Move struct {
	Interface string
	To        mesh.Chandef
	// Check is how long the radio must listen for radar there, or 0 if it need not watch for any.
	Check time.Duration
	// Widest is the width of the widest channel that the radio may use with that primary, in MHz.
	Widest   int
	Standard mesh.Standard
	// Clear, if not nil, rids the interface of what the kernel keeps from its old channel. An owner
	// that does not build the interface anew calls it between leaving the mesh and joining it.
	Clear func(context.Context) error
}

// Moves returns the move to each interface's channel, for a [Tuner] whose Commit is its Store.
func Moves(channels map[string]mesh.Channel) (moves []Move) {
	for name, channel := range channels {
		moves = append(moves, Move{Interface: name, To: channel.Chandef()})
	}
	return moves
}

func tunerOf(o Owner) Tuner {
	if t, ok := o.(Tuner); ok {
		return t
	}
	return byChannel{o}
}

// byChannel is an owner that knows a tuning only by its channel.
type byChannel struct{ Owner }

func (byChannel) Refuses(m Move) string {
	if m.To != m.To.Channel().Chandef() {
		return "the program that runs the radio puts the beacons only on a channel's lowest part"
	}
	return ""
}

func (o byChannel) Retune(ctx context.Context, m Move) error {
	return o.Tune(ctx, m.Interface, m.To.Channel())
}

func (o byChannel) Store(ctx context.Context, moves []Move) error {
	channels := map[string]mesh.Channel{}
	for _, m := range moves {
		channels[m.Interface] = m.To.Aligned()
	}
	return o.Commit(ctx, channels)
}
