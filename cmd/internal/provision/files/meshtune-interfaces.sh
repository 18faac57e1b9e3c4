#!/bin/sh
# From `meshtune provision`. Gives the router its addresses and its mesh interfaces, where it
# lacks them. It runs before the mesh is joined, and when a radio or a port is plugged in.

country=''
routing=''
address=''
# The router's own IPv4 address or network, the mesh's, and the address that answers for names.
ipv4=''
prefix=''
resolver=''
lan_port=''
cable_ports=''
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

# carry NAME [MTU] has the mesh's traffic go over an interface.
carry() {
	if [ "$routing" = batman-adv ]; then
		# batman-adv's header takes 32 bytes. Where there is no room for them, it splits packets.
		[ -e "/sys/class/net/$1/master" ] || { [ -z "${2-}" ] || ip link set "$1" mtu "$2"; ip link set "$1" master bat0; }
	elif [ -n "$ipv4" ]; then
		ip address replace "${ipv4%/*}/32" dev "$1"
	fi
}

# port NAME brings up a wired interface.
port() { ip link set "$1" up || { echo "the port $1 is missing" >&2 && false; }; }

add_addresses() {
	if [ "$routing" = batman-adv ]; then
		[ -e /sys/class/net/bat0 ] || ip link add bat0 type batadv
		ip link set bat0 up && ip address replace "$address/64" dev bat0 nodad || return
		[ -z "$ipv4" ] || ip address replace "${ipv4%/*}/${prefix#*/}" dev bat0
	else
		ip address replace "$address/128" dev lo
	fi
}

# systemd-resolved, whose file is a link, has the resolver from its own config.
add_resolver() {
	[ -L /etc/resolv.conf ] || grep -qsx "nameserver $resolver" /etc/resolv.conf ||
		{ rest=$(cat /etc/resolv.conf 2>/dev/null); printf 'nameserver %s\n%s\n' "$resolver" "$rest" >/etc/resolv.conf; }
}

exec 9>/run/meshtune-interfaces.lock
flock 9
status=0
[ -z "$country" ] || iw reg set "$country" || status=1
[ -z "$address" ] || add_addresses || status=1
[ -z "$resolver" ] || add_resolver || status=1
[ "${ipv4#*/}" != 24 ] || { port "$lan_port" && ip address replace "$ipv4" dev "$lan_port"; } || status=1
for cable in $cable_ports; do
	{ port "$cable" && carry "$cable"; } || status=1
done
for radio in $radios; do
	create "$radio" dBm
done
# A radio that may not use its planned channel still serves: the agent gives it another.
for radio in $radios; do
	if create "$radio" ''; then
		carry "${radio%:*}" 1532 || status=1
	else
		echo "no radio is left for ${radio%:*} that has a mesh mode and ${radio#*:} MHz" >&2
		status=1
	fi
done
exit "$status"
