package wireless

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/genetlink"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"meshtune/radio"
)

// An Event says what must be read again.
type Event struct {
	Kind EventKind
	// Index names the interface. It is 0 if the event is about all, or none in particular.
	Index int
	// Peer is the station that was added.
	Peer radio.MAC
	// PHY and Tuning say who has seen radar, and where.
	PHY    int
	Tuning Tuning
}

// An EventKind is a kind of [Event].
type EventKind int

const (
	// RadiosChanged means that a PHY came or went, or the rules for its channels changed.
	RadiosChanged EventKind = iota
	// InterfaceChanged means that a Wi-Fi interface came, went, or changed its type or channel.
	InterfaceChanged
	// LinkChanged means that a network interface of any kind changed its name or state.
	LinkChanged
	// StationAdded means that an interface's table of peers has a new entry.
	StationAdded
	// RadarSeen is [RadiosChanged] for channels that must be left at once.
	RadarSeen
)

// Watch passes the kernel's events to handle until ctx ends. It returns once it has subscribed.
// Handle is called from several goroutines and must not block.
func (c *Conn) Watch(ctx context.Context, handle func(Event)) error {
	socket, err := genetlink.Dial(nil)
	if err != nil {
		return fmt.Errorf("open a netlink socket: %w", err)
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	for _, group := range c.family.Groups {
		switch group.Name {
		case unix.NL80211_MULTICAST_GROUP_CONFIG, unix.NL80211_MULTICAST_GROUP_MLME,
			unix.NL80211_MULTICAST_GROUP_REG, unix.NL80211_MULTICAST_GROUP_SCAN:
			if err := socket.JoinGroup(group.ID); err != nil {
				return fmt.Errorf("subscribe to Wi-Fi events: %w", err)
			}
		}
	}
	links := make(chan rtnetlink.LinkUpdate)
	if err := rtnetlink.LinkSubscribe(links, ctx.Done()); err != nil {
		return fmt.Errorf("subscribe to link events: %w", err)
	}
	go c.watchWiFi(ctx, socket, handle)
	go watchLinks(ctx, links, handle)
	return nil
}

func (c *Conn) watchWiFi(ctx context.Context, socket *genetlink.Conn, handle func(Event)) {
	for {
		messages, _, err := socket.Receive()
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			// Events were lost, so anything may have happened.
			handle(Event{Kind: RadiosChanged})
			handle(Event{Kind: StationAdded})
			if !errors.Is(err, unix.ENOBUFS) {
				time.Sleep(time.Second)
			}
		}
		for _, m := range messages {
			index := func() int { return decode(m.Data).number(unix.NL80211_ATTR_IFINDEX) }
			switch m.Header.Command {
			case unix.NL80211_CMD_NEW_WIPHY, unix.NL80211_CMD_DEL_WIPHY,
				unix.NL80211_CMD_REG_CHANGE, unix.NL80211_CMD_WIPHY_REG_CHANGE, unix.NL80211_CMD_REG_BEACON_HINT:
				handle(Event{Kind: RadiosChanged})
			case unix.NL80211_CMD_RADAR_DETECT:
				handle(radarEvent(decode(m.Data)))
			case unix.NL80211_CMD_NEW_INTERFACE, unix.NL80211_CMD_DEL_INTERFACE, unix.NL80211_CMD_SET_INTERFACE,
				unix.NL80211_CMD_CH_SWITCH_NOTIFY:
				handle(Event{Kind: InterfaceChanged, Index: index()})
			case unix.NL80211_CMD_NEW_STATION:
				added := Event{Kind: StationAdded, Index: index()}
				copy(added.Peer[:], decode(m.Data)[unix.NL80211_ATTR_MAC])
				handle(added)
			case unix.NL80211_CMD_NEW_SCAN_RESULTS, unix.NL80211_CMD_SCAN_ABORTED:
				c.scanEnded(index(), m.Header.Command == unix.NL80211_CMD_NEW_SCAN_RESULTS)
			}
		}
	}
}

// radarEvent also stands for a check that has ended or expired, and for a channel that is free again.
func radarEvent(a attributes) Event {
	if a.number(unix.NL80211_ATTR_RADAR_EVENT) != unix.NL80211_RADAR_DETECTED {
		return Event{Kind: RadiosChanged}
	}
	return Event{Kind: RadarSeen, PHY: a.number(unix.NL80211_ATTR_WIPHY), Tuning: parseTuning(a)}
}

func watchLinks(ctx context.Context, links chan rtnetlink.LinkUpdate, handle func(Event)) {
	for {
		for update := range links {
			handle(Event{Kind: LinkChanged, Index: int(update.Index)})
		}
		// The subscription ends at its first error, such as an overflow.
		for subscribed := false; !subscribed; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Second):
			}
			links = make(chan rtnetlink.LinkUpdate)
			subscribed = rtnetlink.LinkSubscribe(links, ctx.Done()) == nil
		}
		handle(Event{Kind: InterfaceChanged})
	}
}
