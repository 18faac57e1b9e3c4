package wireless

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"meshtune/mesh"
)

// Dwell is how long a scan listens on a channel, in the units of [Beacons.Interval]. It is
// mac80211's ninth of a second, less what the kernel's ticks may take away.
const Dwell = 105

// A Look is a scan of one 20 MHz channel. The radio is away from its own for no longer than that takes.
type Look struct {
	Channel mesh.Channel
	// Probe asks who is there, and waits about 60 ms for the answers. Without it, or where the radio
	// may not ask, it listens to beacons for the [Dwell].
	Probe bool
}

// Scan returns the networks that a look hears. It learns of the scan's end from [Conn.Watch],
// which must be running. An interface scans once at a time.
//
// The kernel files the peers of one mesh on one channel under a single entry, unless their counts
// of peerings differ, so some are missing. The entry keeps the first address that it got, long
// after that peer has gone: see [Conn.Forget].
func (c *Conn) Scan(ctx context.Context, phy PHY, index int, look Look) ([]Network, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	ended := make(chan bool, 1)
	c.scansMu.Lock()
	c.scans[index] = ended
	c.scansMu.Unlock()
	defer func() {
		c.scansMu.Lock()
		delete(c.scans, index)
		c.scansMu.Unlock()
	}()

	began, err := c.startScan(ctx, phy, index, look, ended)
	if err != nil {
		return nil, err
	}
	select {
	case complete := <-ended:
		if !complete {
			return nil, errors.New("the kernel broke off the scan")
		}
	case <-ctx.Done():
		c.abortScan(index)
		return nil, ctx.Err()
	}
	return c.heard(ctx, index, look.Channel, time.Since(began)+20*time.Millisecond) // its clock has coarse ticks
}

// Forget makes the kernel drop what scans of the last half minute have heard on a 20 MHz channel.
// That takes a brief scan of another one, which is the interface's own where it can be.
func (c *Conn) Forget(ctx context.Context, phy PHY, i Interface, channel mesh.Channel) error {
	if old, err := c.heard(ctx, i.Index, channel, time.Hour); err != nil || len(old) == 0 {
		return err
	}
	for _, elsewhere := range append([]mesh.Channel{i.Tuning.Chandef().Primary}, slices.Sorted(maps.Keys(phy.rules))...) {
		if elsewhere != channel && phy.Hears(elsewhere) {
			_, err := c.Scan(ctx, phy, i.Index, Look{Channel: elsewhere, Probe: true})
			return err
		}
	}
	return nil
}

// heard returns what scans have heard on a channel, up to an age.
func (c *Conn) heard(ctx context.Context, index int, channel mesh.Channel, age time.Duration) ([]Network, error) {
	replies, err := c.ask(ctx, newRequest(unix.NL80211_CMD_GET_SCAN, index), netlink.Dump)
	if err != nil {
		return nil, fmt.Errorf("read the results: %w", err)
	}
	var networks []Network
	for _, reply := range replies {
		bss := decode(reply.Data).nested(unix.NL80211_ATTR_BSS)
		if bss.number(unix.NL80211_BSS_FREQUENCY) != channel.Frequency() ||
			time.Duration(bss.unsigned(unix.NL80211_BSS_SEEN_MS_AGO))*time.Millisecond > age {
			continue
		}
		n := parseBeacon(channel.Frequency(), bss[unix.NL80211_BSS_INFORMATION_ELEMENTS])
		n.MAC, n.Signal = bss.mac(unix.NL80211_BSS_BSSID), bss.number(unix.NL80211_BSS_SIGNAL_MBM)/100
		networks = append(networks, n)
	}
	return networks, nil
}

// startScan waits out another program's scan, and returns when ours began.
func (c *Conn) startScan(ctx context.Context, phy PHY, index int, look Look, ended chan bool) (time.Time, error) {
	flush := true
	for {
		select {
		case <-ended: // not ours
		default:
		}
		began := time.Now()
		switch err := c.order(ctx, scanRequest(phy, index, look, flush)); {
		case errors.Is(err, unix.EOPNOTSUPP) && flush:
			flush = false
		case errors.Is(err, unix.EBUSY):
			select {
			case <-time.After(200 * time.Millisecond):
			case <-ctx.Done():
				return began, errors.New("the radio stayed busy")
			}
		default:
			return began, err
		}
	}
}

func scanRequest(phy PHY, index int, look Look, flush bool) request {
	r := newRequest(unix.NL80211_CMD_TRIGGER_SCAN, index)
	r.Nested(unix.NL80211_ATTR_SCAN_FREQUENCIES, func(e *netlink.AttributeEncoder) error {
		e.Uint32(1, uint32(look.Channel.Frequency()))
		return nil
	})
	if look.Probe {
		r.Nested(unix.NL80211_ATTR_SCAN_SSIDS, func(e *netlink.AttributeEncoder) error {
			e.Bytes(1, nil)
			return nil
		})
		// Mesh peers answer only probes that have a Mesh ID element. An empty one asks them all.
		r.Bytes(unix.NL80211_ATTR_IE, []byte{elementMeshID, 0})
	}
	if phy.dwells {
		r.Uint16(unix.NL80211_ATTR_MEASUREMENT_DURATION, Dwell)
	}
	if flush {
		r.Uint32(unix.NL80211_ATTR_SCAN_FLAGS, unix.NL80211_SCAN_FLAG_FLUSH)
	}
	return r
}

// abortScan brings a radio back to its channel early, where its driver can do that.
func (c *Conn) abortScan(index int) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = c.order(ctx, newRequest(unix.NL80211_CMD_ABORT_SCAN, index))
}

func (c *Conn) scanEnded(index int, complete bool) {
	c.scansMu.Lock()
	defer c.scansMu.Unlock()
	select {
	case c.scans[index] <- complete:
	default:
	}
}
