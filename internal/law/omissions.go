package law

import "meshtune/mesh"

// AlsoIndoor reports whether a country keeps a 20 MHz channel indoors although wireless-regdb,
// and so the kernel, does not say so.
func AlsoIndoor(country string, c mesh.Channel) bool {
	// Japan's 5150 to 5350 MHz, by ARIB STD-T71. Only registered stations may take the lower half outdoors.
	return country == "JP" && c >= 36 && c <= 64
}
