// Package radio is the seam between meshtune and a router's Wi-Fi hardware. A [Driver] reads
// and tunes the radios, and a [Port] sends frames to their direct neighbours. The subpackages
// hold one driver each.
package radio

import (
	"context"
	"net"

	"meshtune/mesh"
)

// A MAC is the address of a mesh interface.
type MAC [6]byte

// Broadcast addresses every neighbour of a radio.
var Broadcast = MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// String returns the address in the usual form, with colons.
func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// A Status is what one radio does now, as read from the kernel and not from any config.
type Status struct {
	// ID comes from the hardware. It outlasts reboots, renumbered PHYs and recreated interfaces.
	ID string
	// Interface names the radio's mesh interface.
	Interface string
	// Index is the interface's index, or 0 while the interface is gone.
	Index int
	MAC   MAC
	// Channel is 0 while the radio is not joined to the mesh. Otherwise it is the Tuning's
	// [mesh.Chandef.Aligned] channel, on which another radio would meet this one.
	Channel mesh.Channel
	// Tuning is the whole of it. A driver may leave it out if it is the Channel's own; see [Status.Tuned].
	Tuning mesh.Chandef
	// Allowed lists the channels, wide ones included, that the radio may start a mesh on. While
	// the interface is gone it is empty, unless [Driver.Set] can bring the interface back.
	Allowed []mesh.Channel
	// Fixed, if not empty, says why the radio must stay on its channel.
	Fixed string
	// Held, if not empty, names changes that somebody has begun to the router's config, and that
	// a retune would disturb. No plan should move the radio meanwhile; a rollback or a search may.
	Held string
	// Problem, if not empty, says why the radio is of no use now and how to mend that.
	Problem string
	// Stations lists the mesh peers that the radio has heard lately. That proves no link.
	Stations []Station

	// Standard and Streams are what the radio can do, where the driver knows that.
	Standard mesh.Standard
	Streams  int
	// Country is the code of the law that the radio is under, and Law has a permit for each 20 MHz
	// channel that it lets the radio use, be that in Allowed or not. A permit's power and width
	// are the lesser of the law's and the radio's. Both are empty if the driver does not know.
	Country string
	Law     []mesh.Permit
	// Checked lists the 20 MHz radar channels on which the radio may start without listening first.
	Checked []mesh.Channel
	// RadarSeen lists those that it must keep off for now. No channel in Allowed covers one.
	RadarSeen []mesh.Channel
	// Listening is the tuning on which the radio listens for radar, and will then join. Channel is 0 meanwhile.
	Listening mesh.Chandef
	// Announces says that the driver heeds [Setting.Announce] for this radio.
	Announces bool
}

// Tuned returns the radio's whole tuning.
func (s Status) Tuned() mesh.Chandef { return whole(s.Tuning, s.Channel) }

func whole(d mesh.Chandef, c mesh.Channel) mesh.Chandef {
	if c != 0 && d.Aligned() == c {
		return d
	}
	return c.Chandef()
}

// A Station is a peer on the radio's own channel.
type Station struct {
	MAC MAC
	// Peered says that the peering is established, and not only being tried.
	Peered bool
	// Signal is in dBm, or 0 if it is unknown.
	Signal int
	// Bytes counts the traffic to and from the peer since the peering began.
	Bytes uint64
	// TxMbps and RxMbps are the rates of the last data to and from the peer, or 0 if they are unknown.
	TxMbps, RxMbps float64
	// TxPackets counts the frames sent to the peer since the peering began, TxRetries their repeats,
	// and TxFailed those that were given up.
	TxPackets, TxRetries, TxFailed uint32
}

// A Setting is the wanted state of one radio.
type Setting struct {
	// ID is the radio's [Status.ID].
	ID string
	// Channel 0 leaves the radio's channel as it is. So does the radio's own [Status.Channel], without a Tuning.
	Channel mesh.Channel
	// Tuning, if it is set, is the whole of it, and Channel must be its [mesh.Chandef.Aligned] channel.
	Tuning mesh.Chandef
	// Blocked lists the peers that the radio must not peer with. All others may.
	Blocked []MAC
	// Announce asks for a move by channel switch announcement: at once, within the band, and without
	// leaving the mesh, so that peers which do the same stay peered. No other radio is drawn along.
	// If that cannot be done, the radio moves as it would without.
	Announce bool
}

// Tuned returns the whole tuning that the setting wants of a radio with the given one.
func (s Setting) Tuned(present mesh.Chandef) mesh.Chandef {
	if s.Channel == 0 || s.Tuning == (mesh.Chandef{}) && s.Channel == present.Aligned() {
		return present
	}
	return whole(s.Tuning, s.Channel)
}

// A Beacon is a network that a scan heard.
type Beacon struct {
	MAC MAC
	// Channel has the width that the beacon announces. In one of ours it is as in [Status.Channel].
	Channel mesh.Channel
	// Tuning is the whole of it. A driver may leave it out if it is the Channel's own.
	Tuning mesh.Chandef
	// Signal is in dBm.
	Signal int
	// Ours says that the beacon carries our mesh ID.
	Ours bool
}

// Tuned returns the whole tuning of the beacon's sender.
func (b Beacon) Tuned() mesh.Chandef { return whole(b.Tuning, b.Channel) }

// A Driver reads and tunes one router's mesh radios. Its methods may be called from several
// goroutines, and return when their context ends.
type Driver interface {
	// Radios reads all radios, always in the same order. One that has vanished stays in the
	// list, with a Problem.
	Radios(ctx context.Context) ([]Status, error)

	// Set brings the listed radios to the wanted state and returns once the kernel shows it.
	// It is safe to repeat: a radio that is already there is not disturbed. A radio that
	// cannot reach its new channel goes back to its old one; the others are set all the same,
	// and the error names each that failed. A move that another program is still making when
	// the context's deadline passes is left to finish. Set writes nothing to flash.
	Set(ctx context.Context, want []Setting) error

	// Commit makes the present channels those that the system brings up at boot, where the
	// system has such a config.
	Commit(ctx context.Context) error

	// Scan looks for networks on the given channels with one radio, which stays in the mesh.
	// It returns only what this scan heard, and never the router's own radios.
	Scan(ctx context.Context, id string, channels []mesh.Channel) ([]Beacon, error)

	// Changes signals that an interface came, went or changed its state.
	Changes() <-chan struct{}

	// Close releases the driver and leaves the radios as they are.
	Close() error
}

// A Frame is a payload that crosses one hop.
type Frame struct {
	// Index is the [Status.Index] of the local radio.
	Index int
	// Peer is the destination of a frame to send, and the source of a received one.
	Peer    MAC
	Payload []byte
}

// A Port carries frames between neighbouring radios, below IP, so that it needs neither
// addresses nor routes.
type Port interface {
	// Send does not wait, and does not tell whether the frame arrived.
	Send(f Frame) error
	// Receive waits for the next frame. It fails once the port is closed.
	Receive() (Frame, error)
	Close() error
}
