#!/bin/sh
# From `meshtune provision`. Gives the router its address and its mesh interfaces, where it
# lacks them. It runs before the mesh is joined, and when a radio is plugged in.

address=''
country=''
# Each is an interface's name, and the frequency in MHz that its radio must have.
radios=''

# Radios by where they are plugged in. Their numbers can change from one boot to the next.
phys() {
	readlink -e /sys/class/ieee80211/* | sort | sed 's|.*/||'
}

# A radio is busy if it has a mesh interface, or is connected, perhaps as the way in.
busy() {
	iw dev | awk -v phy="phy#$(cat "/sys/class/ieee80211/$1/index")" '
		/^phy#/ { ours = $1 == phy }
		ours && ($1 == "ssid" || $1 == "Interface" && $2 ~ /^mesh/ || /type mesh point/) { found = 1 }
		END { exit !found }'
}

# create NAME:MHZ ENDING makes an interface, unless it exists, on a radio that lists the frequency
# with such an ending.
create() {
	name=${1%:*}
	[ ! -e "/sys/class/net/$name" ] || return 0
	for phy in $(phys); do
		busy "$phy" && continue
		info=$(iw phy "$phy" info)
		case $info in *'* mesh point'*) ;; *) continue ;; esac
		echo "$info" | grep -q "\* ${1#*:}[.0]* MHz.*$2" && iw phy "$phy" interface add "$name" type mp && return
	done
	return 1
}

exec 9>/run/meshtune-interfaces.lock
flock 9
status=0
[ -z "$country" ] || iw reg set "$country" || status=1
[ -z "$address" ] || ip address replace "$address/128" dev lo || status=1
for radio in $radios; do
	create "$radio" dBm
done
# A radio that may not use its planned channel still serves: the agent gives it another.
for radio in $radios; do
	create "$radio" '' && continue
	echo "no radio is left for ${radio%:*} that has a mesh mode and ${radio#*:} MHz" >&2
	status=1
done
exit "$status"
