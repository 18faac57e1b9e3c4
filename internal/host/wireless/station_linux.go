package wireless

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"meshtune/radio"
)

// A Station is an entry in an interface's table of peers. It stays there for half an hour after
// the peer has gone.
type Station struct {
	radio.Station
	// Silent is the time since the peer was last heard.
	Silent  time.Duration
	Blocked bool
	// Authorized is false for a peer of an encrypted mesh that has not proved its password.
	Authorized bool
	// Beacons are those of the local interface. The kernel tells of them only along with its stations.
	Beacons Beacons
}

// Stations reads an interface's table of peers.
func (c *Conn) Stations(ctx context.Context, index int) ([]Station, error) {
	replies, err := c.ask(ctx, newRequest(unix.NL80211_CMD_GET_STATION, index), netlink.Dump)
	if err != nil {
		return nil, fmt.Errorf("list the peers: %w", err)
	}
	var stations []Station
	for _, reply := range replies {
		if s, ok := parseStation(reply.Data); ok {
			stations = append(stations, s)
		}
	}
	return stations, nil
}

func parseStation(data []byte) (Station, bool) {
	info, err := wifi.ParseStationInfo(data)
	if err != nil {
		return Station{}, false
	}
	more := decode(data).nested(unix.NL80211_ATTR_STA_INFO)
	// The library's counters are ints, which overflow on the 32-bit processors of most routers.
	bytes := func(wide, narrow uint16) uint64 { return max(more.unsigned(wide), more.unsigned(narrow)) }
	state, bss := more.number(unix.NL80211_STA_INFO_PLINK_STATE), more.nested(unix.NL80211_STA_INFO_BSS_PARAM)
	s := Station{
		Silent:  info.Inactive,
		Blocked: state == unix.NL80211_PLINK_BLOCKED,
		Beacons: Beacons{bss.number(unix.NL80211_STA_BSS_PARAM_BEACON_INTERVAL), bss.number(unix.NL80211_STA_BSS_PARAM_DTIM_PERIOD)},
	}
	if flags := more[unix.NL80211_STA_INFO_STA_FLAGS]; len(flags) == 8 { // a mask, and then the flags
		s.Authorized = binary.NativeEndian.Uint32(flags[4:])&(1<<unix.NL80211_STA_FLAG_AUTHORIZED) != 0
	}
	s.Peered = state == unix.NL80211_PLINK_ESTAB
	copy(s.MAC[:], info.HardwareAddr)
	if s.Signal = info.SignalAverage; s.Signal >= 0 {
		s.Signal = min(info.Signal, 0)
	}
	s.Bytes = bytes(unix.NL80211_STA_INFO_RX_BYTES64, unix.NL80211_STA_INFO_RX_BYTES) +
		bytes(unix.NL80211_STA_INFO_TX_BYTES64, unix.NL80211_STA_INFO_TX_BYTES)
	s.TxMbps, s.RxMbps = mbps(more.nested(unix.NL80211_STA_INFO_TX_BITRATE)), mbps(more.nested(unix.NL80211_STA_INFO_RX_BITRATE))
	count := func(key uint16) uint32 { return uint32(more.unsigned(key)) }
	s.TxPackets, s.TxRetries = count(unix.NL80211_STA_INFO_TX_PACKETS), count(unix.NL80211_STA_INFO_TX_RETRIES)
	s.TxFailed = count(unix.NL80211_STA_INFO_TX_FAILED)
	return s, true
}

func mbps(rate attributes) float64 {
	return float64(max(rate.number(unix.NL80211_RATE_INFO_BITRATE32), rate.number(unix.NL80211_RATE_INFO_BITRATE))) / 10
}

func stationRequest(index int, peer radio.MAC) request {
	r := newRequest(unix.NL80211_CMD_SET_STATION, index)
	r.Bytes(unix.NL80211_ATTR_MAC, peer[:])
	return r
}

// Block stops all traffic with a peer. The block lasts as long as the peer's entry in the table.
func (c *Conn) Block(ctx context.Context, index int, peer radio.MAC) error {
	r := stationRequest(index, peer)
	r.Uint8(unix.NL80211_ATTR_STA_PLINK_ACTION, unix.NL80211_PLINK_ACTION_BLOCK)
	if err := c.order(ctx, r); err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("block %s: %w", peer, err)
	}
	return nil
}

// Unblock lifts a block.
//
// Where wpa_supplicant does the peering, neither it nor the peer has heard of the block and the
// keys are still in place, so the old state is simply put back. The kernel refuses that where it
// does the peering itself. There it offers a new peering. Deleting the entry would do that too, but
// the peer would keep its half, and then drop our frames for seconds.
func (c *Conn) Unblock(ctx context.Context, index int, peer radio.MAC) error {
	r := stationRequest(index, peer)
	r.Uint8(unix.NL80211_ATTR_STA_PLINK_STATE, unix.NL80211_PLINK_ESTAB)
	err := c.order(ctx, r)
	if errors.Is(err, unix.EINVAL) {
		r = stationRequest(index, peer)
		r.Uint8(unix.NL80211_ATTR_STA_PLINK_ACTION, unix.NL80211_PLINK_ACTION_OPEN)
		err = c.order(ctx, r)
	}
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("unblock %s: %w", peer, err)
	}
	return nil
}
