#!/bin/sh
# From `meshtune provision`. Adds the mesh to this router's configs, and notes what it changes for
# meshtune-unprovision. OpenWrt runs it at the next boot, and deletes it once it has succeeded.

mesh_id=''
country=''
# The third letter of the country's name in beacons: O for outdoors, I for indoors.
country3=''
# Without one, the mesh is open.
password=''
routing=''
address=''
# The router's own IPv4 address or network, the mesh's, and the address that answers for names.
ipv4=''
prefix=''
resolver=''
gateway=''
# How many cables lead to other routers, and their ports. Without any, those are the LAN's last.
cables=''
cable_ports=''
# Each is an interface's name, its channel, and the channel's width in MHz.
radios=''

# complain TEXT tells the console, `meshtune doctor` and the log, which has yet to start.
complain() {
	echo "meshtune: $1" >&2
	echo "$1" >>"$complaints"
	(ubus -t 300 wait_for log && logger -p daemon.err -t meshtune "$1") </dev/null >/dev/null 2>&1 &
}
complaints=/tmp/meshtune-bundle.failed
rm -f "$complaints"

get() { uci -q get "$1"; }
wpad_can_mesh() { wpa_supplicant -vmesh 2>/dev/null; }
is_off() { [ "$(get "wireless.$1.disabled")" = 1 ]; }

journal=/etc/meshtune/before-bundle
# note KEY [VALUE] records what a section or an option was before any bundle.
note() { grep -qsF "$1=" "$journal" || echo "$1=${2-$(get "$1")}" >>"$journal"; }

# put KEY VALUE sets an option, which is a list if it has several words, or deletes it if it has none.
put() {
	case $2 in
	'') uci -q delete "$1" ;;
	*' '*) uci -q delete "$1"; for item in $2; do uci add_list "$1=$item"; done ;;
	*) uci set "$1=$2" ;;
	esac
}
change() { note "$1" && put "$1" "$2"; }

# section NAME TYPE OPTION=VALUE... makes a section of our own anew.
section() {
	section=$1
	note "$section" ''
	start="delete $section
set $section=$2"
	shift 2
	{
		echo "$start"
		printf '%s\n' "$@" | sed "s/'/'\\\\''/g; s/=/='/; s/.*/set $section.&'/"
	} | uci -q batch >/dev/null
}

# sections CONFIG TYPE lists names. A section without one goes by its place, which outlasts a change to it.
sections() { uci -q show "$1" | sed -n "s/^$1\.\([^.=]*\)=$2\$/\1/p"; }
wireless_sections() { sections wireless "$1"; }

interfaces_of() {
	for each in $(wireless_sections wifi-iface); do
		[ "$(get "wireless.$each.device")" != "$1" ] || echo "$each"
	done
}

has_client() {
	for other in $(interfaces_of "$1"); do
		[ "$(get "wireless.$other.mode")" != sta ] || is_off "$other" || return 0
	done
	return 1
}

# vacant_radio BAND CHANNEL prints the radio that suits a channel best. One that is in use comes
# last. Many radios have half of the 5 GHz band alone, and their present channel tells which.
vacant_radio() {
	for each_device in $(wireless_sections wifi-device); do
		[ "$(get "wireless.$each_device.band")" = "$1" ] || continue
		in_use=0
		for other in $(interfaces_of "$each_device"); do
			case $other in meshtune_*) continue 2 ;; esac
			is_off "$other" || is_off "$each_device" || in_use=1
		done
		case $(get "wireless.$each_device.channel") in
		1??) other_half=$(($2 < 100)) ;;
		*) other_half=$(($2 >= 100)) ;;
		esac
		echo "$in_use$other_half $each_device"
	done | sort | sed -n '1s/.* //p'
}

# htmode DEVICE WIDTH prints the radio's newest mode that gives a mesh that width. OpenWrt's shell
# scripts tell wpa_supplicant no width for EHT. The ucode ones tell iw none for EHT40 and VHT40.
htmode() {
	scripts=shell joiner=iw
	[ ! -e /usr/share/ucode/wifi/supplicant.uc ] || scripts=ucode
	! wpad_can_mesh || joiner=wpad
	case $(get "wireless.$1.htmode"):$2:$scripts:$joiner in
	EHT*:shell:wpad | EHT*:40:ucode:iw | HE*) echo "HE$2" ;;
	EHT*) echo "EHT$2" ;;
	*:40:ucode:iw) echo HT40 ;;
	VHT* | *:80:* | *:160:*) echo "VHT$2" ;;
	*) echo "HT$2" ;;
	esac
}

# add_interface NAME CHANNEL WIDTH
add_interface() {
	band=5g mhz=$((5000 + 5 * $2))
	[ "$2" -gt 14 ] || band=2g mhz=$(($2 == 14 ? 2484 : 2407 + 5 * $2))
	device=$(get "wireless.meshtune_$1.device")
	if [ -z "$device" ] || [ "$(get "wireless.$device.band")" != "$band" ]; then
		device=$(vacant_radio "$band" "$2")
	elif [ -e /etc/meshtune/agent.state ]; then
		return 0 # A new firmware has brought this script back. The agent knows better by now.
	fi
	if [ -z "$device" ]; then
		complain "no $band radio is left for $1: add one, or provision the router with fewer radios"
		return 1
	fi

	# What was off with the radio stays off. On a new router that is an open access point.
	if is_off "$device"; then
		for other in $(interfaces_of "$device"); do
			change "wireless.$other.disabled" 1
		done
		change "wireless.$device.disabled" ''
	fi
	# The agent changes these too.
	for option in band channel htmode scan_list; do
		note "wireless.$device.$option"
	done
	put "wireless.$device.channel" "$2"
	put "wireless.$device.htmode" "$(htmode "$device" "$3")"
	# Or wpa_supplicant scans every channel before it starts the mesh. A client must go on doing so.
	has_client "$device" || put "wireless.$device.scan_list" "$mhz"
	[ -z "$country" ] || change "wireless.$device.country" "$country"
	[ -z "$country3" ] || change "wireless.$device.country3" "$country3"

	encryption=none
	[ -z "$password" ] || encryption=sae
	section "wireless.meshtune_$1" wifi-iface "device=$device" "ifname=$1" "network=$1" mode=mesh \
		"mesh_id=$mesh_id" mesh_fwding=0 "encryption=$encryption" ${password:+"key=$password"}
}

# carry NETWORK has the mesh's traffic go over a network, which is made unless the router has it.
carry() {
	[ -n "$(get "network.$1")" ] || section "network.$1" interface proto=none
	if [ "$routing" = batman-adv ]; then
		change "network.$1.proto" batadv_hardif
		change "network.$1.master" bat0
	elif [ -n "$ipv4" ]; then
		change "network.$1.proto" static
		change "network.$1.ipaddr" "${ipv4%/*}/32"
	fi
}

add_addresses() {
	if [ "$routing" = batman-adv ]; then
		[ -n "$(get network.bat0)" ] || section network.bat0 interface proto=batadv
		section network.meshtune interface device=bat0 proto=static "ip6addr=$address/64" ${ipv4:+"ipaddr=${ipv4%/*}/${prefix#*/}"}
		uci add_list firewall.meshtune.network=meshtune
	else
		section network.meshtune interface device=lo proto=static "ip6addr=$address/128"
		allow babel proto=udp dest_port=6696
	fi
	[ -z "$resolver" ] || uci set "network.meshtune.dns=$resolver"
}

# The LAN keeps its old address, and the leases that are fixed there.
add_lan() {
	if [ -z "$lan" ]; then
		complain "the router has no network called lan: add one with a device, and reboot"
		return 1
	fi
	section network.meshtune_lan interface "device=$lan" proto=static "ipaddr=$ipv4"
	section dhcp.meshtune_lan dhcp interface=meshtune_lan start=100 limit=150 leasetime=12h force=1
	[ -z "$(get dhcp.lan)" ] || change dhcp.lan.dynamicdhcpv4 0
	forward lan mesh
	forward mesh lan
}

# The cables' ports leave the LAN's bridge, or they would make one LAN of two.
add_cables() {
	for bridge in $(sections network device) ''; do
		[ "$(get "network.$bridge.name")" != "$lan" ] || break
	done
	ports=$(get "network.$bridge.ports" | tr ' ' '\n')
	: "${cable_ports:=$(echo "$ports" | sed 1d | tail -n "$cables")}"
	if [ -z "$cable_ports" ]; then
		complain "the LAN has no port to spare for a cable: provision the router with --cable-port"
		return 1
	fi
	number=0 left=$ports
	for port in $cable_ports; do
		left=$(echo "$left" | grep -vxF "$port") name=meshtune_cable$((number += 1))
		section "network.$name" interface "device=$port" proto=none
		carry "$name"
		uci add_list "firewall.meshtune.network=$name"
	done
	[ "$left" = "$ports" ] || change "network.$bridge.ports" "$(echo "$left" | xargs)"
}

# forward FROM TO lets traffic pass between two zones of the firewall.
forward() { section "firewall.meshtune_$1_$2" forwarding "src=$1" "dest=$2"; }

# allow NAME OPTION=VALUE... lets something in from the mesh.
allow() {
	rule=$1
	shift
	section "firewall.meshtune_$rule" rule "name=Mesh-$rule" src=mesh target=ACCEPT "$@"
}

# With such a wpad, OpenWrt would ignore the password and join an open mesh.
if [ -n "$password" ] && ! wpad_can_mesh; then
	complain "this wpad cannot encrypt a mesh: install wpad-mesh-mbedtls, and reboot"
	exit 1
fi

case $routing in
babeld) program=babeld packages=babeld ;;
batman-adv) program=batctl packages='kmod-batman-adv and batctl-default' ;;
*) program=uci ;;
esac
status=0
if ! command -v "$program" >/dev/null; then
	complain "the mesh has nothing to route with: install $packages, and reboot"
	status=1
fi

# What an earlier bundle has done beside the radios is undone, since this one may have no use for it.
grep -sv ^wireless "$journal" | while IFS='=' read -r key value; do
	put "$key" "$value" 2>/dev/null
done

section firewall.meshtune zone name=mesh input=REJECT output=ACCEPT forward=ACCEPT
for radio in $radios; do
	IFS=: read -r name channel width <<-END
		$radio
	END
	add_interface "$name" "$channel" "$width" || status=1
	carry "$name"
	# batman-adv's header takes 32 bytes.
	[ "$routing" != batman-adv ] || change "network.$name.mtu" 1532
	uci add_list "firewall.meshtune.network=$name"
done
allow gossip 'proto=tcp udp' dest_port=7946-7947
allow icmp proto=icmp
[ -z "$address" ] || add_addresses
[ -z "$gateway" ] || forward mesh wan

lan=$(get network.lan.device)
[ "${ipv4#*/}" != 24 ] || add_lan || status=1
[ -z "$cables" ] || add_cables || status=1

for config in wireless network firewall dhcp; do
	{ ! grep -q "^$config" "$journal" || uci commit "$config"; } && continue
	complain "cannot write /etc/config/$config: make room on the flash, and reboot"
	status=1
done
# shellcheck disable=SC2086 # a list
if [ "$routing" = babeld ] && ! /usr/sbin/meshtune-babeld add $cable_ports; then
	complain "cannot write /etc/babeld.conf: make room on the flash, and reboot"
	status=1
fi
# This boot has its list of services already.
[ -z "$ipv4" ] || { /etc/init.d/meshtune-uplink enable && /etc/init.d/meshtune-uplink start; }
exit "$status"
