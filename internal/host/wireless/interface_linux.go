package wireless

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"meshtune/radio"
)

// An Interface is a network interface on a radio.
type Interface struct {
	Name  string
	Index int
	PHY   int
	MAC   radio.MAC
	Type  wifi.InterfaceType
	// Tuning is zero while the interface is in no network.
	Tuning Tuning
	// Listening says that it has that tuning only to listen for radar, and sends nothing yet.
	Listening bool
}

// Mesh reports whether the interface is a mesh point.
func (i Interface) Mesh() bool { return i.Type == wifi.InterfaceTypeMeshPoint }

// Joined reports whether the interface is in a mesh.
func (i Interface) Joined() bool { return i.Mesh() && i.Tuning.Primary != 0 && !i.Listening }

// widths gives the kernel's channel widths in MHz.
var widths = map[wifi.ChannelWidth]int{
	wifi.ChannelWidth20NoHT: 20, wifi.ChannelWidth20: 20, wifi.ChannelWidth40: 40,
	wifi.ChannelWidth80: 80, wifi.ChannelWidth80P80: 80, wifi.ChannelWidth160: 160,
	wifi.ChannelWidth320: 320, wifi.ChannelWidth5: 5, wifi.ChannelWidth10: 10,
}

// Interfaces lists all Wi-Fi interfaces.
func (c *Conn) Interfaces(ctx context.Context) ([]Interface, error) {
	replies, err := c.ask(ctx, newRequest(unix.NL80211_CMD_GET_INTERFACE, 0), netlink.Dump)
	if err != nil {
		return nil, fmt.Errorf("list the Wi-Fi interfaces: %w", err)
	}
	interfaces, err := parseInterfaces(replies)
	// nl80211 does not tell of a radar check. It shows in a channel without a carrier.
	radarBands := Tuning{Centre: 5575, Width: 650}
	for n, i := range interfaces {
		if (i.Mesh() || i.Type == wifi.InterfaceTypeAP) && i.Tuning.Overlaps(radarBands) {
			interfaces[n].Listening = !c.Transmits(ctx, i.Index)
		}
	}
	return interfaces, cmp.Or(err, ctx.Err())
}

func parseInterfaces(replies []genetlink.Message) ([]Interface, error) {
	parsed, err := wifi.ParseInterfaces(replies)
	if err != nil {
		return nil, err
	}
	var interfaces []Interface
	for n, p := range parsed {
		if p.Index == 0 { // a P2P device, which is no network interface
			continue
		}
		i := Interface{Name: p.Name, Index: p.Index, PHY: p.PHY, Type: p.Type}
		copy(i.MAC[:], p.HardwareAddr)
		if p.Frequency != 0 {
			i.Tuning = parseTuning(decode(replies[n].Data))
		}
		interfaces = append(interfaces, i)
	}
	return interfaces, nil
}

func parseTuning(a attributes) Tuning {
	width := wifi.ChannelWidth(a.number(unix.NL80211_ATTR_CHANNEL_WIDTH))
	return Tuning{
		Primary: a.number(unix.NL80211_ATTR_WIPHY_FREQ), Centre: a.number(unix.NL80211_ATTR_CENTER_FREQ1), Width: widths[width],
		Legacy: width == wifi.ChannelWidth20NoHT, Split: width == wifi.ChannelWidth80P80,
	}
}

// CreateMesh adds a mesh interface to a PHY. It outlasts this process.
func (c *Conn) CreateMesh(ctx context.Context, phy int, name string) error {
	r := newRequest(unix.NL80211_CMD_NEW_INTERFACE, 0)
	r.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
	r.String(unix.NL80211_ATTR_IFNAME, name)
	r.Uint32(unix.NL80211_ATTR_IFTYPE, unix.NL80211_IFTYPE_MESH_POINT)
	_, err := c.ask(ctx, r, 0)
	if errors.Is(err, unix.ENFILE) || errors.Is(err, unix.EEXIST) {
		return errors.New("another interface has that name")
	}
	return err
}

// BringUp sets an interface up, unless it is.
func (c *Conn) BringUp(ctx context.Context, index int) error {
	_, err := call(ctx, c, func() (any, error) {
		link, err := c.links.LinkByIndex(index)
		if err != nil || link.Attrs().Flags&net.FlagUp != 0 {
			return nil, err
		}
		return nil, c.links.LinkSetUp(&rtnetlink.Device{LinkAttrs: rtnetlink.LinkAttrs{Index: index}})
	})
	switch {
	case errors.Is(err, unix.ERFKILL):
		return errors.New("the radio is switched off: run `rfkill unblock wifi`")
	case errors.Is(err, unix.ENOTUNIQ):
		return errors.New("another interface of the radio is up with the same address: set that one down")
	case err != nil:
		return fmt.Errorf("set the interface up: %w", err)
	}
	return nil
}

// Reset sets an interface down, changes its type and back, and sets it up again. Nothing less ends
// a radar check or a channel switch, which outlast leaving the mesh. The check would take the next
// mesh off its channel, and that mesh's beacons would go on announcing the switch.
func (c *Conn) Reset(ctx context.Context, i Interface) error {
	_, err := call(ctx, c, func() (any, error) {
		link := &rtnetlink.Device{LinkAttrs: rtnetlink.LinkAttrs{Index: i.Index}}
		// The kernel drops these, and the router's own address may be among them.
		addresses, _ := c.links.AddrList(link, unix.AF_INET6)
		if err := c.links.LinkSetDown(link); err != nil {
			return nil, err
		}
		var errs []error
		for _, kind := range [...]wifi.InterfaceType{wifi.InterfaceTypeStation, i.Type} {
			r := newRequest(unix.NL80211_CMD_SET_INTERFACE, i.Index)
			r.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(kind))
			_, err := c.execute(c.requests, r, netlink.Acknowledge)
			errs = append(errs, err)
		}
		errs = append(errs, c.links.LinkSetUp(link))
		for _, a := range addresses {
			if a.Flags&unix.IFA_F_PERMANENT != 0 {
				a.Flags &= unix.IFA_F_NODAD | unix.IFA_F_NOPREFIXROUTE
				errs = append(errs, c.links.AddrReplace(link, &a))
			}
		}
		return nil, cmp.Or(errs...)
	})
	if err != nil {
		return fmt.Errorf("reset the interface: %w", err)
	}
	return nil
}

// Transmits reports whether an interface has begun to send.
func (c *Conn) Transmits(ctx context.Context, index int) bool {
	link, err := call(ctx, c, func() (rtnetlink.Link, error) { return c.links.LinkByIndex(index) })
	return err == nil && link.Attrs().RawFlags&unix.IFF_LOWER_UP != 0
}

// Encrypted reports whether an interface has a group key, as each in an encrypted mesh has.
func (c *Conn) Encrypted(ctx context.Context, index int) bool {
	for key := range uint8(4) {
		r := newRequest(unix.NL80211_CMD_GET_KEY, index)
		r.Uint8(unix.NL80211_ATTR_KEY_IDX, key)
		if _, err := c.ask(ctx, r, 0); err == nil {
			return true
		}
	}
	return false
}

// Supervised reports whether a program such as wpa_supplicant handles an interface's
// authentication frames, wherever its control socket may be. The kernel gives those frames to
// one socket only, so the test is to ask for them.
func (c *Conn) Supervised(ctx context.Context, index int) (bool, error) {
	const authentication = 0x00b0
	socket, err := genetlink.Dial(nil)
	if err != nil {
		return false, err
	}
	defer socket.Close() // which ends the registration
	r := newRequest(unix.NL80211_CMD_REGISTER_FRAME, index)
	r.Uint16(unix.NL80211_ATTR_FRAME_TYPE, authentication)
	// No algorithm has this number, so nobody's frames go astray meanwhile. The random rest keeps
	// two who ask at once, such as the agent and the doctor, from taking each other for that program.
	r.Bytes(unix.NL80211_ATTR_FRAME_MATCH, binary.BigEndian.AppendUint64([]byte{0xfe, 0xfe}, rand.Uint64()))
	_, err = call(ctx, c, func() ([]genetlink.Message, error) { return c.execute(socket, r, netlink.Acknowledge) })
	if errors.Is(err, unix.EALREADY) {
		return true, nil
	}
	return false, ctx.Err()
}
