#!/bin/sh
# From `meshtune provision`. Keeps the router's way to the internet up to date. A gateway offers its
# uplink to the mesh while it has one, and any other time takes another gateway's.

# The router's own IPv4 address or network, and the mesh's.
ipv4=''
prefix=''
# All routers ask this address for names. The uplink's router hands that on to its own resolver.
resolver=''
gateway=''
# Under batman-adv, the MAC address of bat0. Its last four bytes are the router's IPv4 address.
bat0=''

# The metrics of the mesh's default route, and of the copy of the uplink's that babeld announces.
learned=2000
offered=2001
# The number of that copy's protocol, and of the routing table for traffic that only passes.
ours=77

# default_route own|mesh prints the device and the next hop of a default route that works.
default_route() {
	ip -4 route | awk -v kind="$1" -v learned=$learned -v offered=$offered '$1 == "default" {
		split("", field)
		for (i = 2; i < NF; i++) field[$i] = $(i + 1)
		if (field["metric"] == offered || (field["metric"] == learned) != (kind == "mesh")) next
		if ((getline carrier <("/sys/class/net/" field["dev"] "/carrier")) > 0 && carrier == 0) next
		print field["dev"], field["via"]
		exit
	}'
}

# route "DEVICE NEXT_HOP" OPTION... sets a default route, or deletes it if there is no device.
route() {
	by=${1% *} hop=${1#* }
	shift
	if [ -n "$by" ]; then
		ip -4 route replace default ${hop:+via "$hop"} dev "$by" "$@" ${hop:+onlink}
	else
		ip -4 route del default "$@" 2>/dev/null
	fi
}

nameserver() {
	cat /tmp/resolv.conf.d/resolv.conf.auto /run/systemd/resolve/resolv.conf /etc/resolv.conf 2>/dev/null |
		awk -v ours="$resolver" '$1 == "nameserver" && $2 != ours && $2 !~ /^127\.|:/ { print $2; exit }'
}

# translate [DEVICE NAMESERVER] hides those whom the uplink serves behind its address, or stops doing so.
translate() {
	served=$ipv4
	[ -z "$gateway" ] || served=$prefix
	{
		echo "table ip meshtune; delete table ip meshtune"
		ask="${2:+ip daddr $resolver meta l4proto { tcp, udp \} th dport 53 dnat to $2}"
		[ -z "$1" ] || cat <<-END
			table ip meshtune {
				chain prerouting { type nat hook prerouting priority -100; ${ask:+ip saddr $served $ask;} }
				chain output { type nat hook output priority -100; ${ask:+$ask;} }
				chain postrouting { type nat hook postrouting priority 100; oifname "$1" ip saddr $served masquerade; }
				chain forward { type filter hook forward priority 0; iifname "$1" ip saddr != $prefix ip daddr $prefix ct state new drop; }
			}
		END
	} | nft -f -
}

# offer "DEVICE NEXT_HOP" tells the mesh of the uplink, or that there is none.
offer() {
	if [ -z "$bat0" ]; then
		route "$1" proto $ours metric $offered
	elif [ -n "$1" ]; then
		batctl gw_mode | grep -q server || batctl gw_mode server
	else
		batctl gw_mode | grep -q client || batctl gw_mode client
	fi
}

# follow_batman routes by the gateway that batman-adv has chosen. Each router answers ARP for its LAN.
follow_batman() {
	read -r mac </sys/class/net/bat0/address || return
	[ "$mac" = "$bat0" ] || ip link set bat0 address "$bat0"
	echo 1 >/proc/sys/net/ipv4/conf/bat0/proxy_arp
	chosen=$(batctl gateways -nH | awk '$1 == "*" { print $2 }')
	bytes=${chosen:+$(batctl transglobal -nH | sed -n "s/^ *\* ${bat0%:*:*:*:*}\([^ ]*\) .*$chosen.*/\1/p" | sed 's/:/ 0x/g; q')}
	# shellcheck disable=SC2086 # four numbers
	route "${bytes:+bat0 $(printf %d.%d.%d.%d $bytes)}" metric $learned
}

# Only a gateway shares its uplink. Any other router that has one sends on what only passes.
send_on() {
	route "$(default_route mesh)" table $ours
	# OpenWrt's netifd deletes all rules when it starts.
	ip -4 rule | grep -q '^7701:' && return
	ip -4 rule add priority 7700 to "$prefix" lookup main
	ip -4 rule add priority 7700 from "$ipv4" lookup main
	ip -4 rule add priority 7701 from "$prefix" lookup $ours
}

echo 1 >/proc/sys/net/ipv4/ip_forward
echo 1 >/proc/sys/net/ipv4/conf/all/ignore_routes_with_linkdown
trap 'offer ""; exit' TERM INT

translated=unknown round=0
while :; do
	uplink=$(default_route own)
	# Where the uplink names no resolver, its modem is taken to be one.
	dns=${uplink:+$(nameserver)}
	wanted=${uplink:+${uplink% *} ${dns:-${uplink#* }}}
	# A firewall that starts may flush all tables.
	[ $((round += 1)) -lt 12 ] || { round=0 && { [ -z "$uplink" ] || nft list table ip meshtune >/dev/null 2>&1 || translated=unknown; }; }
	if [ "$wanted" != "$translated" ] && translate "${wanted% *}" "${wanted#* }"; then
		echo "the router's own uplink is ${uplink:-missing}"
		[ -n "$gateway$uplink" ] || route '' table $ours
		translated=$wanted
	fi

	if [ -n "$gateway" ] && [ "$wanted" = "$translated" ]; then
		offer "$uplink"
	elif [ -n "$gateway$bat0" ]; then
		offer ''
	fi
	[ -z "$bat0" ] || follow_batman
	[ -n "$gateway" ] || [ -z "$uplink" ] || send_on
	sleep 5 &
	wait
done
