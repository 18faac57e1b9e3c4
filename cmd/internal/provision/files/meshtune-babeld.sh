#!/bin/sh
# From `meshtune provision`. Puts the mesh at the top of babeld's config, where its rules come
# first, and leaves the rest as it is.
#
#   meshtune-babeld add [CABLE_PORT...]
#   meshtune-babeld remove
set -e

interfaces=''
prefix6=''
# The router's own IPv4 address or network, if it has one.
ipv4=''
gateway=''

config=/etc/babeld.conf
begin='# From meshtune provision. Changes down to its end are lost.'
end='# End of meshtune provision.'

others() { [ ! -e "$config" ] || sed "/^$begin\$/,/^$end\$/d" "$config"; }

# OpenWrt has more of the config in uci, where all sections are ignored at first.
was_in_use() {
	others | grep -q '^[[:space:]]*[a-z]' || uci -q -X show babeld 2>/dev/null | awk -F '[.=]' '
		$3 == "ifname" || $3 == "type" { named[$2] = 1 }
		$3 == "ignore" && $4 ~ /true|1|yes|on/ { ignored[$2] = 1 }
		END { for (section in named) if (!(section in ignored)) exit 0; exit 1 }'
}

ours() {
	echo "$begin"
	for name in $interfaces; do
		echo "interface $name type wireless"
	done
	for name; do
		echo "interface $name type wired"
	done
	# The agent reads babeld's routes there. A later line would win over this one, but Debian's
	# command line would not. It is a port, since babeld does not start if it finds a stale socket file.
	grep -qsE '^[^#]*([^[:alnum:]]-[gG]|local-(port|path))' /etc/default/babeld || echo "local-port 6696"
	echo "redistribute local ip $prefix6 allow"
	if [ -n "$ipv4" ]; then
		# meshtune-uplink tells the mesh's default route by this metric, and offers its own as protocol 77.
		echo "kernel-priority 2000"
		echo "redistribute local ip ${ipv4%/*}/32 allow"
		[ "${ipv4#*/}" = 32 ] || echo "redistribute ip ${ipv4%.*}.0/24 eq 24 allow"
		[ -z "$gateway" ] || echo "redistribute ip 0.0.0.0/0 eq 0 proto 77 allow"
	fi
	was_in_use || echo "redistribute local deny"
	echo "$end"
}

action=$1
shift
{
	[ "$action" = remove ] || ours "$@"
	others
} >"$config.new"
if cmp -s "$config.new" "$config"; then
	rm "$config.new"
else
	# It may hold babeld's keys.
	[ ! -e "$config" ] || [ -n "$(find "$config" -perm -004)" ] || chmod 600 "$config.new"
	mv "$config.new" "$config"
fi
