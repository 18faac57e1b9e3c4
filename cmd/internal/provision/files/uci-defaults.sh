#!/bin/sh
# From `meshtune provision`. Adds the mesh to this router's wireless, network and firewall
# configs. OpenWrt runs it at the next boot, and deletes it once it has succeeded.

mesh_id=''
country=''
# Without one, the mesh is open.
password=''
address=''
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

# section NAME TYPE OPTION=VALUE... makes a section anew.
section() {
	section=$1
	uci -q delete "$section"
	uci set "$section=$2"
	shift 2
	for option; do
		uci set "$section.$option"
	done
}

wireless_sections() { uci -q -X show wireless | sed -n "s/^wireless\.\([A-Za-z0-9_]*\)=$1\$/\1/p"; }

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
	VHT* | *:80:*) echo "VHT$2" ;;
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
			uci set "wireless.$other.disabled=1"
		done
		uci delete "wireless.$device.disabled"
	fi
	uci set "wireless.$device.channel=$2"
	uci set "wireless.$device.htmode=$(htmode "$device" "$3")"
	# Or wpa_supplicant scans every channel before it starts the mesh. A client must go on doing so.
	has_client "$device" || uci set "wireless.$device.scan_list=$mhz"
	[ -z "$country" ] || uci set "wireless.$device.country=$country"

	encryption=none
	[ -z "$password" ] || encryption=sae
	section "wireless.meshtune_$1" wifi-iface "device=$device" "ifname=$1" "network=$1" mode=mesh \
		"mesh_id=$mesh_id" mesh_fwding=0 "encryption=$encryption" ${password:+"key=$password"}
	section "network.$1" interface proto=none
}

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

status=0
section firewall.meshtune zone name=mesh input=REJECT output=ACCEPT forward=ACCEPT
for radio in $radios; do
	IFS=: read -r name channel width <<-END
		$radio
	END
	add_interface "$name" "$channel" "$width" || status=1
	uci add_list "firewall.meshtune.network=$name"
done
allow gossip 'proto=tcp udp' dest_port=7946-7947
allow icmp proto=icmp
if [ -n "$address" ]; then
	section network.meshtune interface device=lo proto=static "ip6addr=$address/128"
	allow babel proto=udp dest_port=6696
fi
for config in wireless network firewall; do
	uci commit "$config" && continue
	complain "cannot write /etc/config/$config: make room on the flash, and reboot"
	status=1
done
exit "$status"
