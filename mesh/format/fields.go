package format

import (
	"strings"
	"unicode"
)

// A field is something that a file may say about a node or a link.
type field uint8

const (
	fieldID field = iota
	fieldName
	fieldX
	fieldY
	fieldLatitude
	fieldLongitude
	fieldRadios
	fieldAllowed
	fieldChannel
	fieldPinned
	fieldForeign
	fieldSource
	fieldTarget
	fieldType
	fieldWeight
	fieldTraffic
	fieldSignal
	// The fields from here on are details. Their names are common words, which other people's
	// files use for other things, so what cannot be read in them is no error.
	fieldWidth
	fieldPrimary
	fieldFrequency
	fieldBand
	fieldStandard
	fieldStreams
	fieldPower
	fieldGain
	fieldAzimuth
	fieldBeamwidth
	fieldGateway
	fieldCables
	fieldAddress
	fieldPosition
	fieldLonLat
	fieldStatus
	fieldActive
	fieldTunnel
	fieldHint
	fieldLoss
	fieldRate
	fieldQuality
	fieldSourceQuality
	fieldTargetQuality
	fieldSourceRadio
	fieldTargetRadio
	fieldCount
)

// fieldNames gives the usual names of each field, which are compared as fold leaves them. Where
// a record has two of them, the earlier counts.
var fieldNames = [fieldCount]string{
	fieldID:            "id nodeid routerid siteid deviceid identifier node router",
	fieldName:          "name hostname nodename routername sitename label title site host device",
	fieldX:             "x xm posx xpos xcoord xcoordinate easting",
	fieldY:             "y ym posy ypos ycoord ycoordinate northing",
	fieldLatitude:      "latitude lat latitud breitengrad gpslatitude gpslat latdeg",
	fieldLongitude:     "longitude lon lng long longitud längengrad gpslongitude gpslon gpslng londeg",
	fieldRadios:        "radios radiocount numradios numberofradios",
	fieldAllowed:       "allowed allowedchannels",
	fieldChannel:       "channel channels currentchannels currentchannel",
	fieldPinned:        "pinned pinnedchannels pins pin",
	fieldForeign:       "foreign foreignload",
	fieldSource:        "source from src sourceid fromid sourcenode fromnode node1 nodea",
	fieldTarget:        "target to dst dest destination targetid toid targetnode tonode node2 nodeb",
	fieldType:          "type linktype medium connectiontype technology kind role",
	fieldWeight:        "weight",
	fieldTraffic:       "traffic",
	fieldSignal:        "dbm signal signaldbm rssi rssidbm signallevel level",
	fieldWidth:         "width widths channelwidth chanbw widthmhz htmode",
	fieldPrimary:       "primary_channels primarychannel",
	fieldFrequency:     "frequency frequencies freq frequencymhz freqmhz frequencyghz",
	fieldBand:          "band bands frequencyband rfband",
	fieldStandard:      "standard standards wifistandard",
	fieldStreams:       "streams spatialstreams",
	fieldPower:         "tx_power txpowerdbm transmitpower",
	fieldGain:          "antenna_gain antennagaindbi gain gaindbi",
	fieldAzimuth:       "azimuth antennaazimuth bearing",
	fieldBeamwidth:     "beamwidth antennabeamwidth",
	fieldGateway:       "is_gateway gateway uplink",
	fieldCables:        "cables cableto cabledto wiredto",
	fieldAddress:       "local_addresses addresses mac macs macaddress ip ipaddress ipv4 ipv6",
	fieldPosition:      "coordinates coords latlon latlng latlong latitudelongitude gps gpscoordinates geo geolocation position location wkt geometry geom thegeom",
	fieldLonLat:        "lonlat lnglat longlat longitudelatitude",
	fieldStatus:        "status linkstatus state",
	fieldActive:        "active isactive enabled inservice",
	fieldTunnel:        "vpn isvpn tunnel istunnel",
	fieldHint:          "description layer folder category class",
	fieldLoss:          "loss",
	fieldRate:          "mbps",
	fieldQuality:       "quality linkquality lq tq",
	fieldSourceQuality: "source_tq",
	fieldTargetQuality: "target_tq",
	fieldSourceRadio:   "source_radio fromradio",
	fieldTargetRadio:   "target_radio toradio",
}

// String returns the field's first name.
func (f field) String() string {
	name, _, _ := strings.Cut(fieldNames[f], " ")
	return name
}

func (f field) isDetail() bool { return f > fieldSignal }

// keepsAll reports whether a record keeps what stands under each of the field's names, and not
// only under the first.
func (f field) keepsAll() bool {
	return f == fieldID || f == fieldName || f == fieldType || f == fieldAddress || f == fieldPosition || f == fieldHint
}

// separator returns the mark between the items of a field's list.
func (f field) separator() string {
	if f == fieldAllowed || f == fieldChannel || f == fieldPinned {
		return " "
	}
	return "|"
}

// A heading is one name of a field. Of two headings the one with the lower rank counts.
type heading struct {
	field field
	rank  uint8
}

// innerRank is added to a heading's rank for each object that it is nested in.
const innerRank = 20

func (h heading) String() string { return strings.Fields(fieldNames[h.field])[h.rank%innerRank] }

var headings = func() map[string]heading {
	all := map[string]heading{}
	for f, names := range fieldNames {
		for rank, name := range strings.Fields(names) {
			all[fold(name)] = heading{field(f), uint8(rank)}
		}
	}
	return all
}()

// headingOf looks up a column's or a key's name.
func headingOf(name string) (heading, bool) {
	h, known := headings[fold(name)]
	if known && h.field == fieldPosition {
		// As in "Position (lon, lat)".
		if _, unit, _ := strings.Cut(name, "("); headings[fold(unit)].field == fieldLonLat {
			h = heading{field: fieldLonLat}
		}
	}
	return h, known
}

// fold reduces "Node ID" and "Lat. (deg)" to "nodeid" and "lat".
func fold(name string) string {
	if unit := strings.IndexAny(name, "(["); unit > 0 {
		name = name[:unit]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(narrow(r))
		}
		return -1
	}, name)
}

// narrow turns the full-width letters and digits of East Asian keyboards into ASCII.
func narrow(r rune) rune {
	if r >= '！' && r <= '～' {
		return r - '！' + '!'
	}
	return r
}
