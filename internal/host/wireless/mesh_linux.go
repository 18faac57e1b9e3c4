package wireless

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"meshtune/radio"
)

// Parameters are the settings of a mesh interface that the kernel forgets when it leaves. They can
// be kept as JSON, on the same machine.
type Parameters struct {
	// Config has those that iw calls mesh_param.
	Config  attributes
	Beacons Beacons
	// BasicRates, in units of 500 kbit/s, must be equal among peers. Nil means the band's default.
	BasicRates []byte
	// MulticastRate is in units of 100 kbit/s. 0 means the lowest basic rate.
	MulticastRate int
}

// Beacons says when an interface sends them. What is 0 is not known, or the kernel's default.
type Beacons struct {
	// Interval is in units of 1.024 ms, and DTIM in beacons.
	Interval, DTIM int
}

// RoutedParameters returns the parameters for a mesh that a routing protocol runs over: 802.11s
// forwards nothing, and sends to a neighbour without first searching for a path.
func RoutedParameters() Parameters {
	return Parameters{Config: attributes{unix.NL80211_MESHCONF_FORWARDING: {0}, unix.NL80211_MESHCONF_NOLEARN: {1}}}
}

// Forwards reports whether 802.11s itself forwards frames across several hops.
func (p Parameters) Forwards() bool { return p.Config.number(unix.NL80211_MESHCONF_FORWARDING) != 0 }

// Threshold returns the signal, in dBm, that a new peer must exceed, or 0 if any will do.
func (p Parameters) Threshold() int { return p.Config.number(unix.NL80211_MESHCONF_RSSI_THRESHOLD) }

// SetThreshold changes a joined interface's [Parameters.Threshold]. Its present peers stay.
func (c *Conn) SetThreshold(ctx context.Context, index, dBm int) error {
	value := binary.NativeEndian.AppendUint32(nil, uint32(dBm))
	return c.SetParameters(ctx, index, Parameters{Config: attributes{unix.NL80211_MESHCONF_RSSI_THRESHOLD: value}})
}

// SendDirectly has a joined interface that forwards nothing send to its peers without searching for
// a path. Such a search can find no other way, and holds back traffic for as long as its frames are lost.
func (c *Conn) SendDirectly(ctx context.Context, index int) error {
	config, err := c.meshConfig(ctx, index)
	// Linux has the parameter since 5.9.
	if err != nil || (Parameters{Config: config}).Forwards() || !config.has(unix.NL80211_MESHCONF_NOLEARN) || config.number(unix.NL80211_MESHCONF_NOLEARN) != 0 {
		return err
	}
	return c.SetParameters(ctx, index, Parameters{Config: attributes{unix.NL80211_MESHCONF_NOLEARN: {1}}})
}

func (c *Conn) meshConfig(ctx context.Context, index int) (config attributes, err error) {
	replies, err := c.ask(ctx, newRequest(unix.NL80211_CMD_GET_MESH_CONFIG, index), 0)
	if err != nil {
		return nil, fmt.Errorf("read the mesh parameters: %w", err)
	}
	for _, reply := range replies {
		config = decode(reply.Data).nested(unix.NL80211_ATTR_MESH_CONFIG)
	}
	// This one follows the peers of the moment, and is no setting.
	delete(config, unix.NL80211_MESHCONF_HT_OPMODE)
	return config, nil
}

// Parameters reads a joined interface's parameters. The kernel never tells the rates, and the
// beacon timing only while there are peers, so what it keeps back is taken from known.
func (c *Conn) Parameters(ctx context.Context, index int, known Parameters) (Parameters, error) {
	config, err := c.meshConfig(ctx, index)
	if err != nil {
		return known, err
	}
	known.Config = config
	stations, err := c.Stations(ctx, index)
	if len(stations) > 0 {
		known.Beacons = stations[0].Beacons
	}
	return known, err
}

// Join joins an open mesh. The interface must be up, and in none.
func (c *Conn) Join(ctx context.Context, index int, meshID string, t Tuning, p Parameters) error {
	err := c.order(ctx, joinRequest(index, meshID, t, p))
	if errors.Is(err, unix.EBUSY) && p.Beacons.Interval == 0 {
		// Most radios send all their beacons at one pace, and this is that of access points.
		p.Beacons.Interval = 100
		err = c.order(ctx, joinRequest(index, meshID, t, p))
	}
	return err
}

func joinRequest(index int, meshID string, t Tuning, p Parameters) request {
	r := newRequest(unix.NL80211_CMD_JOIN_MESH, index)
	r.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(meshID))
	r.tuning(t)
	if p.Beacons.Interval > 0 {
		r.Uint32(unix.NL80211_ATTR_BEACON_INTERVAL, uint32(p.Beacons.Interval))
	}
	if p.Beacons.DTIM > 0 {
		r.Uint32(unix.NL80211_ATTR_DTIM_PERIOD, uint32(p.Beacons.DTIM))
	}
	if len(p.BasicRates) > 0 {
		r.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, p.BasicRates)
	}
	if p.MulticastRate > 0 {
		r.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(p.MulticastRate))
	}
	r.Nested(unix.NL80211_ATTR_MESH_CONFIG, p.Config.encode)
	return r
}

func (r request) tuning(t Tuning) {
	r.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(t.Primary))
	r.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, kernelWidth(t))
	r.Uint32(unix.NL80211_ATTR_CENTER_FREQ1, uint32(t.Centre))
}

// Switch takes a joined interface to another tuning in its band at once, with its peerings and keys.
//
// No peer follows. They would heed a countdown in the beacons, and a count of 1 needs none. They
// ignore the one action frame, since the kernel leaves the mesh ID out of it.
func (c *Conn) Switch(ctx context.Context, index int, t Tuning) error {
	r := newRequest(unix.NL80211_CMD_CHANNEL_SWITCH, index)
	r.tuning(t)
	r.Uint32(unix.NL80211_ATTR_CH_SWITCH_COUNT, 1)
	return c.order(ctx, r)
}

// TellWidth sends a Notify Channel Width frame. The peer then picks its rates to this interface
// as it would for a new peering, by its own width and by whether ours is 20 MHz.
func (c *Conn) TellWidth(ctx context.Context, i Interface, peer radio.MAC) error {
	const categoryHT, notifyWidth = 7, 0
	var wide byte
	if i.Tuning.Width > 20 {
		wide = 1
	}
	return c.sendAction(ctx, i, peer, categoryHT, notifyWidth, wide)
}

// EndBlockAcks sends a DELBA frame for each priority. The peer then no longer sorts this interface's
// frames by their numbers, until the two have agreed on that anew.
func (c *Conn) EndBlockAcks(ctx context.Context, i Interface, peer radio.MAC) error {
	const categoryBlockAck, delBA, asSender, priorities, reasonUnused = 3, 2, 1 << 3, 8, 37
	for priority := range byte(priorities) {
		if err := c.sendAction(ctx, i, peer, categoryBlockAck, delBA, 0, priority<<4|asSender, reasonUnused, 0); err != nil {
			return err
		}
	}
	return nil
}

func (c *Conn) sendAction(ctx context.Context, i Interface, peer radio.MAC, body ...byte) error {
	const action = 0xd0
	r := newRequest(unix.NL80211_CMD_FRAME, i.Index)
	r.Bytes(unix.NL80211_ATTR_FRAME, slices.Concat([]byte{action, 0, 0, 0}, peer[:], i.MAC[:], i.MAC[:], []byte{0, 0}, body))
	r.Flag(unix.NL80211_ATTR_DONT_WAIT_FOR_ACK, true)
	return c.order(ctx, r)
}

// SetParameters changes those parameters that can change while wpa_supplicant runs a mesh.
func (c *Conn) SetParameters(ctx context.Context, index int, p Parameters) error {
	config := maps.Clone(p.Config)
	delete(config, unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS)
	r := newRequest(unix.NL80211_CMD_SET_MESH_CONFIG, index)
	r.Nested(unix.NL80211_ATTR_MESH_CONFIG, config.encode)
	return c.order(ctx, r)
}

func kernelWidth(t Tuning) uint32 {
	switch {
	case t.Width == 160:
		return unix.NL80211_CHAN_WIDTH_160
	case t.Width == 80:
		return unix.NL80211_CHAN_WIDTH_80
	case t.Width == 40:
		return unix.NL80211_CHAN_WIDTH_40
	case t.Legacy:
		return unix.NL80211_CHAN_WIDTH_20_NOHT
	}
	return unix.NL80211_CHAN_WIDTH_20
}

// Leave leaves the mesh, if the interface is in one.
func (c *Conn) Leave(ctx context.Context, index int) error {
	err := c.order(ctx, newRequest(unix.NL80211_CMD_LEAVE_MESH, index))
	if err != nil && !errors.Is(err, unix.ENOTCONN) {
		return fmt.Errorf("leave the mesh: %w", err)
	}
	return nil
}
