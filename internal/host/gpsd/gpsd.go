// Package gpsd follows the position that a gpsd reports.
package gpsd

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"

	"meshtune/mesh"
)

// fix2D is the least mode of a report that has a position.
const fix2D = 2

// Follow calls fix with each position that the gpsd at an address reports. It returns when the
// connection fails or ctx ends.
func Follow(ctx context.Context, address string, fix func(mesh.Position)) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("reach gpsd: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	if _, err := io.WriteString(conn, `?WATCH={"enable":true,"json":true};`+"\n"); err != nil {
		return fmt.Errorf("ask gpsd: %w", err)
	}
	lines := bufio.NewScanner(conn)
	for lines.Scan() {
		if p, ok := parse(lines.Bytes()); ok {
			fix(p)
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("read from gpsd: %w", err)
	}
	return errors.New("gpsd closed the connection")
}

// parse reads a time-position-velocity report, and passes over all else.
func parse(line []byte) (mesh.Position, bool) {
	var report struct {
		Class    string
		Mode     int
		Lat, Lon *float64
	}
	if json.Unmarshal(line, &report) != nil || report.Class != "TPV" || report.Mode < fix2D || report.Lat == nil || report.Lon == nil {
		return mesh.Position{}, false
	}
	p := mesh.LatLon(*report.Lat, *report.Lon)
	return p, p.Valid()
}
