package wireless

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"

	"golang.org/x/sys/unix"
)

// Parameters are the settings of a mesh interface that the kernel forgets when it leaves.
type Parameters struct {
	config                     attributes
	beaconInterval, dtimPeriod int
	// BasicRates, in units of 500 kbit/s, must be equal among peers. Nil means the band's default.
	BasicRates []byte
}

// RoutedParameters returns the parameters for a mesh that a routing protocol runs over: 802.11s
// forwards nothing, and sends to a neighbour without first searching for a path.
func RoutedParameters() Parameters {
	return Parameters{config: attributes{unix.NL80211_MESHCONF_FORWARDING: {0}, unix.NL80211_MESHCONF_NOLEARN: {1}}}
}

// Forwards reports whether 802.11s itself forwards frames across several hops.
func (p Parameters) Forwards() bool { return p.config.number(unix.NL80211_MESHCONF_FORWARDING) != 0 }

// Threshold returns the signal, in dBm, that a new peer must exceed, or 0 if any will do.
func (p Parameters) Threshold() int { return p.config.number(unix.NL80211_MESHCONF_RSSI_THRESHOLD) }

// SetThreshold changes a joined interface's [Parameters.Threshold]. Its present peers stay.
func (c *Conn) SetThreshold(ctx context.Context, index, dBm int) error {
	value := binary.NativeEndian.AppendUint32(nil, uint32(dBm))
	return c.SetParameters(ctx, index, Parameters{config: attributes{unix.NL80211_MESHCONF_RSSI_THRESHOLD: value}})
}

// Parameters reads a joined interface's parameters. The kernel never tells the basic rates, and
// the beacon timing only while there are peers, so what it keeps back is taken from known.
func (c *Conn) Parameters(ctx context.Context, index int, known Parameters) (Parameters, error) {
	replies, err := c.ask(ctx, newRequest(unix.NL80211_CMD_GET_MESH_CONFIG, index), 0)
	if err != nil {
		return known, fmt.Errorf("read the mesh parameters: %w", err)
	}
	for _, reply := range replies {
		known.config = decode(reply.Data).nested(unix.NL80211_ATTR_MESH_CONFIG)
		// This one follows the peers of the moment, and is no setting.
		delete(known.config, unix.NL80211_MESHCONF_HT_OPMODE)
	}
	stations, err := c.Stations(ctx, index)
	if len(stations) > 0 {
		known.beaconInterval, known.dtimPeriod = stations[0].beaconInterval, stations[0].dtimPeriod
	}
	return known, err
}

// Join joins an open mesh. The interface must be up, and in none.
func (c *Conn) Join(ctx context.Context, index int, meshID string, t Tuning, p Parameters) error {
	err := c.order(ctx, joinRequest(index, meshID, t, p))
	if errors.Is(err, unix.EBUSY) && p.beaconInterval == 0 {
		// Most radios send all their beacons at one pace, and this is that of access points.
		p.beaconInterval = 100
		err = c.order(ctx, joinRequest(index, meshID, t, p))
	}
	return err
}

func joinRequest(index int, meshID string, t Tuning, p Parameters) request {
	r := newRequest(unix.NL80211_CMD_JOIN_MESH, index)
	r.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(meshID))
	r.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(t.Primary))
	r.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, kernelWidth(t))
	r.Uint32(unix.NL80211_ATTR_CENTER_FREQ1, uint32(t.Centre))
	if p.beaconInterval > 0 {
		r.Uint32(unix.NL80211_ATTR_BEACON_INTERVAL, uint32(p.beaconInterval))
	}
	if p.dtimPeriod > 0 {
		r.Uint32(unix.NL80211_ATTR_DTIM_PERIOD, uint32(p.dtimPeriod))
	}
	if len(p.BasicRates) > 0 {
		r.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, p.BasicRates)
	}
	r.Nested(unix.NL80211_ATTR_MESH_CONFIG, p.config.encode)
	return r
}

// SetParameters changes those parameters that can change while wpa_supplicant runs a mesh.
func (c *Conn) SetParameters(ctx context.Context, index int, p Parameters) error {
	config := maps.Clone(p.config)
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
