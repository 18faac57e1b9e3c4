package provision

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"

	"meshtune/mesh"
)

// SheetFile is the name of the installer's sheet. It holds no secret.
const SheetFile = "sheet.html"

const sheetHead = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>%s: the installer's sheet</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; max-width: 46em; margin: 2em auto; padding: 0 1em }
section { break-inside: avoid; margin-top: 2em }
h2 { margin-bottom: 0 }
p { margin: .3em 0 }
table { border-collapse: collapse; width: 100%% }
th, td { border: 1px solid #888; padding: .3em .5em; text-align: left; width: 12%% }
h1, h2, p, td:nth-child(3) { overflow-wrap: anywhere }
tr > :nth-child(3) { width: 28%% }
@media screen and (max-width: 40em) {
  body { padding: 0 .5em }
  table { font-size: 11px }
  th, td { padding: .4em .2em; font-weight: normal }
  tr > :last-child { display: none } /* it is there to be written in */
}
</style>
<h1>%[1]s</h1>
<p>Bearings are from true north. An expected signal is for aimed antennas and a clear view. Once the
routers run, <code>iw dev mesh0 station dump</code> shows the real one.</p>
`

// Sheet returns a page to print, which says for each roof what to point where.
func (s *Site) Sheet(t *mesh.Topology, plan *mesh.Plan, routers []Router) []byte {
	byID, links := map[string]Router{}, map[string][]mesh.Link{}
	for _, r := range routers {
		byID[r.ID] = r
	}
	for _, l := range plan.Links {
		links[l.Source] = append(links[l.Source], l)
		links[l.Target] = append(links[l.Target], mesh.Link{Source: l.Target, Target: l.Source, Channel: l.Channel})
	}
	measured := map[[2]string]float64{}
	for _, signal := range t.Signals {
		measured[[2]string{signal.From, signal.To}] = signal.DBm
	}

	page := fmt.Appendf(nil, sheetHead, html.EscapeString(s.ID))
	row := func(tag string, cells ...string) {
		page = append(page, "<tr>"...)
		for _, cell := range cells {
			page = fmt.Appendf(page, "<%s>%s</%[1]s>", tag, html.EscapeString(cell))
		}
		page = append(page, "</tr>\n"...)
	}
	for _, r := range routers {
		page = fmt.Appendf(page, "<section>\n<h2>%s</h2>\n<p>%s</p>\n<table>\n", html.EscapeString(r.Label()), html.EscapeString(s.describe(r)))
		row("th", "Radio", "Channel", "Neighbour", "Bearing", "Distance", "Expected", "Found")
		for _, iface := range r.Interfaces {
			channel := iface.Tuning().String()
			if s.Law.Radar(iface.Channel) {
				channel += ", radar"
			}
			own := slices.DeleteFunc(slices.Clone(links[r.ID]), func(l mesh.Link) bool { return l.Channel == 0 || !iface.Channel.Overlaps(l.Channel) })
			if len(own) == 0 {
				row("td", iface.Name, channel, "(spare)", "", "", "", "")
			}
			for _, l := range own {
				other := byID[l.Target]
				bearing, distance := way(r, other)
				signal := s.expect(r, other, l.Channel)
				if dbm, known := measured[[2]string{other.ID, r.ID}]; known {
					signal = fmt.Sprintf("%.0f dBm", dbm)
				}
				row("td", iface.Name, channel, other.Label(), bearing, distance, signal, "")
			}
		}
		for i, id := range r.Cables {
			bearing, distance := way(r, byID[id])
			row("td", "cable", s.cablePort(r, i), byID[id].Label(), bearing, distance, "", "")
		}
		page = append(page, "</table>\n</section>\n"...)
	}
	return append(page, "</html>\n"...)
}

// cablePort says where one of a router's cables goes. Those for which no port is named share the last.
func (s *Site) cablePort(r Router, cable int) string {
	switch ports := s.cablePorts(r); {
	case len(ports) > 0:
		return ports[min(cable, len(ports)-1)]
	case !s.OpenWrt || s.Routing == None:
		return ""
	case len(r.Cables) == 1:
		return "last LAN port"
	}
	return fmt.Sprintf("one of the last %d LAN ports", len(r.Cables))
}

func (s *Site) describe(r Router) string {
	facts := []string{"Bundle " + RoutersDir + "/" + r.Dir}
	if p := r.Position; p != nil && p.Geographic {
		facts = append(facts, fmt.Sprintf("at %.5f, %.5f", p.Y, p.X))
	}
	if r.Address.IsValid() {
		facts = append(facts, "address "+r.Address.String())
	}
	if r.HasLAN() {
		facts = append(facts, "LAN "+r.IPv4.String())
	}
	if r.Gateway {
		facts = append(facts, "a gateway: plug in its uplink")
	}
	return strings.Join(facts, "; ") + "."
}

// way returns the bearing and the distance from one router to another, if both have positions.
func way(from, to Router) (bearing, distance string) {
	a, b := from.Position, to.Position
	if a == nil || b == nil {
		return "", ""
	}
	east, north := b.X-a.X, b.Y-a.Y
	if a.Geographic {
		const radians = math.Pi / 180
		sinA, cosA := math.Sincos(a.Y * radians)
		sinB, cosB := math.Sincos(b.Y * radians)
		sinEast, cosEast := math.Sincos(east * radians)
		east, north = sinEast*cosB, cosA*sinB-sinA*cosB*cosEast
	}
	degrees := (int(math.Round(math.Atan2(east, north)*180/math.Pi)) + 360) % 360
	points := [...]string{"N", "NE", "E", "SE", "S", "SW", "W", "NW"}
	return fmt.Sprintf("%d° %s", degrees, points[(2*degrees+45)/90%len(points)]), fmt.Sprintf("%.0f m", a.Distance(*b))
}

// expect returns the signal with which a router should hear another on a channel.
func (s *Site) expect(r, other Router, c mesh.Channel) string {
	if r.Position == nil || other.Position == nil {
		return ""
	}
	gain := func(r Router) float64 {
		if i := slices.IndexFunc(r.Interfaces, func(i Interface) bool { return i.Channel.Overlaps(c) }); i >= 0 {
			return cmp.Or(r.Interfaces[i].Antenna, r.Antenna).Gain
		}
		return 0
	}
	radiated := s.Rules.Power + gain(other)
	if permit, known := s.Law.Permit(c); known {
		radiated = min(radiated, permit.Power)
	}
	loss := s.Rules.PathLoss + 10*s.Rules.PathLossExponent*math.Log10(max(r.Position.Distance(*other.Position), 1))
	return fmt.Sprintf("%.0f dBm", radiated-loss+gain(r))
}
