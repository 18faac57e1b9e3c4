package routing

import (
	"fmt"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	rtnetlink "github.com/vishvananda/netlink"

	"meshtune/internal/protocol/router"
	"meshtune/radio"
)

// The commands and attributes of batman-adv.
const (
	batmanGetMesh        = 1
	batmanGetClients     = 7
	batmanGetOriginators = 8

	batmanMesh       = 3
	batmanInterface  = 6
	batmanOriginator = 9
	batmanBest       = 22
	batmanLastSeen   = 23
	batmanNeighbour  = 24
	batmanQuality    = 25
	batmanThroughput = 26
	batmanInterval   = 57
)

const (
	// batmanPatience is how many of an originator's messages come another way before a silent
	// next hop is surely given up: five, and two for jitter and loss.
	batmanPatience = 7
	// batmanDead is after how many missed messages an originator counts as gone. The kernel keeps
	// its route for 200 s.
	batmanDead = 20
)

// A batmanRow is one answer of the kernel. In the table of originators it is a route.
type batmanRow struct {
	originator radio.MAC
	hop        router.Hop
	best       bool
	// quality is B.A.T.M.A.N. IV's, and throughput V's.
	quality, throughput uint32
	silent, interval    time.Duration
}

// readBatman returns nil if no radio belongs to batman-adv.
func (s *Steerer) readBatman(radios []radio.Status) (*reading, error) {
	found, meshes := newReading("batman-adv"), map[int]bool{}
	for _, r := range radios {
		link, err := rtnetlink.LinkByIndex(r.Index)
		if err != nil || link.Attrs().MasterIndex == 0 {
			continue
		}
		if master, err := rtnetlink.LinkByIndex(link.Attrs().MasterIndex); err == nil && master.Type() == "batadv" {
			found.runsOn[r.Index], meshes[master.Attrs().Index] = true, true
		}
	}
	if len(meshes) == 0 {
		return nil, nil
	}
	for index := range meshes {
		tables, err := askBatman(index, batmanGetMesh, batmanGetClients, batmanGetOriginators)
		if err != nil {
			return nil, fmt.Errorf("batman-adv does not tell its routes (%w): bring its interfaces up", err)
		}
		found.addBatman(tables[0][0].interval, tables[1], tables[2], s.since, time.Now())
	}
	return found, nil
}

func (r *reading) addBatman(interval time.Duration, clients, routes []batmanRow, since map[router.Hop]time.Time, now time.Time) {
	// Each further interface of a router is an originator too, to which nothing is ever sent.
	routers := map[radio.MAC]bool{}
	for _, c := range clients {
		routers[c.originator] = true
	}
	for _, route := range routes {
		if !r.runsOn[route.hop.Index] || !routers[route.originator] {
			continue
		}
		began, shunned := since[route.hop]
		var age time.Duration
		if shunned {
			age = now.Sub(began)
		}
		if route.silent > age+batmanDead*interval {
			continue
		}
		if route.quality > 0 || route.throughput > 0 {
			r.known[route.hop] = true
		}
		// A forwarded packet follows a table of the interface by which it came, and the kernel hides
		// those of its routes that leave by another. So any route may be in use until it has faded.
		// IV shows that; V keeps the last throughput.
		if route.best || shunned && (route.quality > 0 || route.throughput > 0 && age < batmanPatience*interval) {
			r.used[route.hop] = true
		}
	}
}

// askBatman returns the answers to some commands about one mesh.
func askBatman(mesh int, commands ...uint8) (tables [][]batmanRow, err error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(answerLimit))
	family, err := conn.GetFamily("batadv")
	if err != nil {
		return nil, err
	}
	e := netlink.NewAttributeEncoder()
	e.Uint32(batmanMesh, uint32(mesh))
	data, _ := e.Encode()
	for _, command := range commands {
		flags := netlink.Request | netlink.Dump
		if command == batmanGetMesh {
			flags = netlink.Request
		}
		replies, err := conn.Execute(genetlink.Message{Header: genetlink.Header{Command: command, Version: family.Version}, Data: data}, family.ID, flags)
		if err != nil {
			return nil, err
		}
		rows := make([]batmanRow, len(replies))
		for i, reply := range replies {
			if err := rows[i].decode(reply.Data); err != nil {
				return nil, err
			}
		}
		tables = append(tables, rows)
	}
	return tables, nil
}

func (row *batmanRow) decode(data []byte) error {
	d, err := netlink.NewAttributeDecoder(data)
	if err != nil {
		return err
	}
	for d.Next() {
		switch d.Type() {
		case batmanOriginator:
			copy(row.originator[:], d.Bytes())
		case batmanNeighbour:
			copy(row.hop.Peer[:], d.Bytes())
		case batmanInterface:
			row.hop.Index = int(d.Uint32())
		case batmanBest:
			row.best = true
		case batmanQuality:
			row.quality = uint32(d.Uint8())
		case batmanThroughput:
			row.throughput = d.Uint32()
		case batmanLastSeen:
			row.silent = time.Duration(d.Uint32()) * time.Millisecond
		case batmanInterval:
			row.interval = time.Duration(d.Uint32()) * time.Millisecond
		}
	}
	return d.Err()
}
