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

// Scan looks for networks on 20 MHz channels, and returns those that this scan heard. It learns
// of the scan's end from [Conn.Watch], which must be running. An interface scans once at a time.
//
// The kernel files the peers of one mesh on one channel under a single entry, unless their counts
// of peerings differ. The entry keeps the first address that it got, long after that peer has gone.
// So a brief scan elsewhere first empties the kernel's list, and even then some peers are missing.
func (c *Conn) Scan(ctx context.Context, phy PHY, index int, channels []mesh.Channel) ([]Network, error) {
	for _, elsewhere := range slices.Backward(slices.Sorted(maps.Keys(phy.rules))) {
		if phy.Hears(elsewhere) && !slices.Contains(channels, elsewhere) {
			if _, err := c.scan(ctx, index, []mesh.Channel{elsewhere}); err != nil {
				return nil, err
			}
			break
		}
	}
	return c.scan(ctx, index, channels)
}

func (c *Conn) scan(ctx context.Context, index int, channels []mesh.Channel) ([]Network, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second+time.Duration(len(channels))*time.Second)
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

	began, err := c.startScan(ctx, index, channels, ended)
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
	// The kernel lists what earlier scans heard as well.
	replies, err := c.ask(ctx, newRequest(unix.NL80211_CMD_GET_SCAN, index), netlink.Dump)
	if err != nil {
		return nil, fmt.Errorf("read the results: %w", err)
	}
	age := time.Since(began) + 20*time.Millisecond // its clock has coarse ticks
	var networks []Network
	for _, reply := range replies {
		bss := decode(reply.Data).nested(unix.NL80211_ATTR_BSS)
		if time.Duration(bss.unsigned(unix.NL80211_BSS_SEEN_MS_AGO))*time.Millisecond > age {
			continue
		}
		n := parseBeacon(bss.number(unix.NL80211_BSS_FREQUENCY), bss[unix.NL80211_BSS_INFORMATION_ELEMENTS])
		n.MAC, n.Signal = bss.mac(unix.NL80211_BSS_BSSID), bss.number(unix.NL80211_BSS_SIGNAL_MBM)/100
		networks = append(networks, n)
	}
	return networks, nil
}

// startScan waits out another program's scan, and returns when ours began.
func (c *Conn) startScan(ctx context.Context, index int, channels []mesh.Channel, ended chan bool) (time.Time, error) {
	flush := true
	for {
		select {
		case <-ended: // not ours
		default:
		}
		began := time.Now()
		switch err := c.order(ctx, scanRequest(index, channels, flush)); {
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

func scanRequest(index int, channels []mesh.Channel, flush bool) request {
	r := newRequest(unix.NL80211_CMD_TRIGGER_SCAN, index)
	r.Nested(unix.NL80211_ATTR_SCAN_SSIDS, func(e *netlink.AttributeEncoder) error {
		e.Bytes(1, nil)
		return nil
	})
	r.Nested(unix.NL80211_ATTR_SCAN_FREQUENCIES, func(e *netlink.AttributeEncoder) error {
		for i, channel := range channels {
			e.Uint32(uint16(i+1), uint32(channel.Frequency()))
		}
		return nil
	})
	// Mesh peers answer only probes that have a Mesh ID element. An empty one asks them all.
	r.Bytes(unix.NL80211_ATTR_IE, []byte{elementMeshID, 0})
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
