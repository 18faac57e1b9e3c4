package wireless

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A Conn is a connection to the kernel, safe for concurrent use.
type Conn struct {
	family   genetlink.Family
	requests *genetlink.Conn
	wifi     *wifi.Client
	links    *rtnetlink.Handle
	// turn is held while a request is in the kernel.
	turn chan struct{}

	scansMu sync.Mutex
	scans   map[int]chan bool // by interface; receives whether the scan ran to its end
}

// Dial connects to the kernel. Reading needs no privilege.
func Dial() (*Conn, error) {
	requests, err := genetlink.Dial(nil)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	c := &Conn{requests: requests, turn: make(chan struct{}, 1), scans: map[int]chan bool{}}
	// Old kernels give no reasons with their errors, which does no harm.
	_ = requests.SetOption(netlink.ExtendedAcknowledge, true)
	if c.family, err = requests.GetFamily(unix.NL80211_GENL_NAME); errors.Is(err, os.ErrNotExist) {
		err = errors.New("this kernel has no Wi-Fi support (nl80211): load the driver of your radios")
	}
	if err == nil {
		c.wifi, err = wifi.New()
	}
	if err == nil {
		c.links, err = rtnetlink.NewHandle(unix.NETLINK_ROUTE)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Close releases the sockets.
func (c *Conn) Close() error {
	if c.links != nil {
		c.links.Close()
	}
	if c.wifi != nil {
		_ = c.wifi.Close()
	}
	return c.requests.Close()
}

// call runs one exchange with the kernel. The kernel does the work inside the system call, where
// a stuck Wi-Fi driver can hold it for ever, so the caller waits from another goroutine.
func call[T any](ctx context.Context, c *Conn, exchange func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	var none T
	if err := ctx.Err(); err != nil {
		return none, err
	}
	select {
	case c.turn <- struct{}{}:
	case <-ctx.Done():
		return none, ctx.Err()
	}
	done := make(chan result, 1)
	go func() {
		value, err := exchange()
		<-c.turn
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// A request is an nl80211 command in the making.
type request struct {
	command uint8
	*netlink.AttributeEncoder
}

// newRequest starts a command about one interface, or about none if index is 0.
func newRequest(command uint8, index int) request {
	r := request{command, netlink.NewAttributeEncoder()}
	if index != 0 {
		r.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index))
	}
	return r
}

func (c *Conn) execute(socket *genetlink.Conn, r request, flags netlink.HeaderFlags) ([]genetlink.Message, error) {
	data, err := r.Encode()
	if err != nil {
		return nil, err
	}
	header := genetlink.Header{Command: r.command, Version: c.family.Version}
	replies, err := socket.Execute(genetlink.Message{Header: header, Data: data}, c.family.ID, netlink.Request|flags)
	if op, ok := errors.AsType[*netlink.OpError](err); ok {
		// "netlink receive" tells an operator nothing.
		if err = op.Err; op.Message != "" {
			err = fmt.Errorf("%s: %w", op.Message, op.Err)
		}
	}
	return replies, err
}

func (c *Conn) ask(ctx context.Context, r request, flags netlink.HeaderFlags) ([]genetlink.Message, error) {
	return call(ctx, c, func() ([]genetlink.Message, error) { return c.execute(c.requests, r, flags) })
}

// order sends a command that has no answer but success or failure.
func (c *Conn) order(ctx context.Context, r request) error {
	_, err := c.ask(ctx, r, netlink.Acknowledge)
	return err
}

// Country returns the regulatory domain, which is "00" until a country is set.
func (c *Conn) Country(ctx context.Context) (string, error) {
	domain, err := call(ctx, c, c.wifi.GetRegulatoryDomain)
	if err != nil {
		return "", fmt.Errorf("read the country: %w", err)
	}
	return domain.Region, nil
}

// SetCountry asks for a regulatory domain. The kernel applies it a moment later, if it knows it.
func (c *Conn) SetCountry(ctx context.Context, country string) error {
	_, err := call(ctx, c, func() (any, error) {
		return nil, c.wifi.SetRegulatoryRegion(country, wifi.RegulatoryHintUser)
	})
	if err != nil && !errors.Is(err, unix.EALREADY) {
		return fmt.Errorf("set the country to %s: %w", country, err)
	}
	return nil
}

// MissingPrivilege names the capabilities that driving radios needs and this process lacks.
// It returns nil if there are none.
func MissingPrivilege() error {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return fmt.Errorf("read this process's capabilities: %w", err)
	}
	admin, raw := sets[0].Effective&(1<<unix.CAP_NET_ADMIN) != 0, sets[0].Effective&(1<<unix.CAP_NET_RAW) != 0
	switch {
	case !admin && !raw:
		return errors.New("not allowed to tune radios or probe links: run as root, or grant CAP_NET_ADMIN and CAP_NET_RAW")
	case !admin:
		return errors.New("not allowed to tune radios: run as root, or grant CAP_NET_ADMIN")
	case !raw:
		return errors.New("not allowed to probe links: run as root, or grant CAP_NET_RAW")
	}
	return nil
}
