package format

import (
	"errors"
	"slices"
	"strings"
	"unicode"
)

// A medium is what a link is made of. Where a record names several, the later one here counts:
// a planned fibre is no cable yet.
type medium uint8

const (
	unstated medium = iota
	unknown
	wifi
	// otherBand is a radio link outside 2.4 and 5 GHz. It takes none of the air that is planned.
	otherBand
	other
	cable
	tunnel
	idle
)

// mediumWords are what people and programs call the media. AREDN's DTD and XLINK are cables.
var mediumWords = func() map[string]medium {
	all := map[string]medium{}
	for m, words := range map[medium]string{
		unstated: "link links line lines path paths connection connections active up online working testing installed " +
			"operational live ok connected established enabled yes true local node routers unknown mesh backbone backhaul",
		wifi:      "wifi wireless wlan radio rf wds adhoc ibss ap sta client ptp ptmp p2p sector airmax",
		otherBand: "mmwave wigig lora laser fso",
		other:     "other attached hna tt",
		cable:     "cable cables cabled kabel wired wire ethernet eth lan utp poe copper fiber fibre fibra glasfaser sfp powerline dtd dtdlink xlink",
		tunnel:    "vpn vpns tunnel tunnels tun vtun wireguard wg fastd l2tp tunneldigger openvpn zerotier tailscale gre vxlan virtual internet",
		idle: "planned proposed potential future wanted geplant dead offline inactive disabled " +
			"dropped removed decommissioned abandoned broken retired disconnected cancelled canceled",
	} {
		for word := range strings.FieldsSeq(words) {
			all[word] = m
		}
	}
	return all
}()

// A kind is all that a link's record says of its medium.
type kind struct {
	medium medium
	bands  bands
	// said is the word that settled it.
	said string
}

func (k kind) needsChannel() bool { return k.medium <= wifi }

func (k *kind) add(more kind) {
	if k.bands |= more.bands; more.medium > k.medium {
		k.medium, k.said = more.medium, more.said
	}
}

// kind gathers that from a link's type, status, band and channel, and from its labels. isName, if
// set, tells the nodes' names, which a label may hold too.
func (r record) kind(isName func(string) bool) (k kind) {
	for _, text := range r.all(fieldType, fieldStatus) {
		said, whole := kindOf(given(text))
		if !whole && said.medium == unstated {
			said = kind{medium: unknown, said: text}
		}
		k.add(said)
	}
	if r.isIdle() {
		k.add(kind{medium: idle})
	}
	if is, _ := parseFlag(r.value(fieldTunnel)); is {
		k.add(kind{medium: tunnel, said: "vpn"})
	}
	if band, _ := parseBands(r.value(fieldBand)); band != 0 {
		k.add(kindAt(band))
	}
	if _, faults := r.tunings(); errors.Is(nth(faults, 0), errSixGHz) {
		k.add(kindAt(band6GHz))
	}
	if labelled := r.labelled(isName); k.medium <= unknown || labelled.medium == idle || labelled.medium == wifi && k.bands == 0 {
		k.add(labelled)
	}
	return k
}

// isIdle goes by the words that mean out of service only as a status.
func (r record) isIdle() bool {
	active, ok := parseTruth(r.value(fieldStatus))
	if ok && !active && r.value(fieldStatus) != "" {
		return true
	}
	active, ok = parseFlag(r.value(fieldActive))
	return ok && !active && r.value(fieldActive) != "" ||
		slices.Contains([]string{"down", "off", "plan", "planning", "pending", "reserved", "building"}, fold(r.value(fieldStatus)))
}

// labelled reads a link's free text. A part of it counts only if it says nothing else, unlike "Cable Street".
func (r record) labelled(isName func(string) bool) (k kind) {
	for _, label := range r.all(fieldName, fieldHint) {
		for part := range strings.FieldsFuncSeq(strings.ReplaceAll(label, " - ", ":"), func(r rune) bool { return strings.ContainsRune(":;()[]\n", r) }) {
			if said, whole := kindOf(part); whole && (isName == nil || !isName(clean(part))) {
				k.add(said)
			}
		}
	}
	return k
}

func kindAt(band bands) kind {
	switch {
	case band&planned != 0:
		return kind{wifi, band & planned, "wifi"}
	case band&band6GHz != 0:
		return kind{otherBand, 0, "6 GHz"}
	}
	return kind{otherBand, 0, "60 GHz or another band"}
}

var kindSpellings = strings.NewReplacer(
	"wi-fi", "wifi", "ap/client", "ap", "2,4", "2.4", " ghz", "ghz", " mhz", "mhz", "point-to-point", "ptp", "point to point", "ptp",
	"not ", "inactive ", "out of service", "inactive", "in service", "up",
)

// kindOf reads a phrase such as "VPN", "5 GHz WDS" or "wifi24", and reports whether it knew every word.
func kindOf(text string) (k kind, whole bool) {
	whole = true
	isMark := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '.' }
	for word := range strings.FieldsFuncSeq(kindSpellings.Replace(strings.ToLower(text)), isMark) {
		said, known := kindOfWord(strings.Trim(word, "."))
		k.add(said)
		whole = whole && known
	}
	return k, whole
}

func kindOfWord(word string) (kind, bool) {
	if m, known := mediumWords[word]; known {
		return kind{medium: m, said: word}, true
	}
	stem := strings.TrimRight(word, "0123456789.")
	number := word[len(stem):]
	switch {
	case stem == "wifi" && (number == "24" || number == "2.4" || number == "2"):
		return kindAt(band2GHz), true
	case stem == "wifi" && (number == "5" || number == "50" || number == "58"):
		return kindAt(band5GHz), true
	case strings.HasPrefix(word, "802.11ad"), strings.HasPrefix(word, "802.11ay"):
		return kindAt(bandOther), true
	case strings.HasPrefix(word, "802.11"):
		return kind{medium: wifi, said: "wifi"}, true
	case strings.HasSuffix(word, "hz"), word == "2.4g", word == "2g", word == "5g", word == "2.4", word == "5.8":
		if band, ok := parseBands(word); ok {
			return kindAt(band), true
		}
	case stem == "":
		return kind{}, true
	case mediumWords[stem] != unstated: // an interface, such as eth0 or wlan1
		return kind{medium: mediumWords[stem], said: stem}, true
	}
	return kind{}, false
}
