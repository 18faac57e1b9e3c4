#!/bin/sh
# From `meshtune provision`. Undoes all that the bundle has changed. The router leaves the mesh at
# its next boot. The package stays, and so do a controller's files.

files=''
resolver=''

# On OpenWrt this has each changed section and option, with the value that it had before.
journal=/etc/meshtune/before-bundle
status=0

if [ -e "$journal" ]; then
	# An agent that runs on would put its channels back.
	/etc/init.d/meshtune stop 2>/dev/null
	[ ! -e /etc/init.d/meshtune-uplink ] || /etc/init.d/meshtune-uplink disable
	while IFS='=' read -r key value; do
		uci -q delete "$key"
		case $value in
		*' '*) for item in $value; do uci -q add_list "$key=$item"; done ;;
		?*) uci -q set "$key=$value" ;;
		esac
	done <"$journal"
	for config in wireless network firewall dhcp; do
		! grep -q "^$config" "$journal" || uci commit "$config" || status=1
	done
elif [ -d /run/systemd/system ]; then
	systemctl stop meshtune-agent
fi
if [ -n "$resolver" ] && [ ! -L /etc/resolv.conf ] && grep -qsx "nameserver $resolver" /etc/resolv.conf; then
	rest=$(grep -vx "nameserver $resolver" /etc/resolv.conf)
	echo "$rest" >/etc/resolv.conf || status=1
fi
for file in $files; do
	case $file in */meshtune-babeld) "$file" remove || status=1 ;; esac
done
if [ $status != 0 ]; then
	echo "cannot write the configs; make room on the flash, and try again" >&2
	exit 1
fi

rm -f "$journal" /etc/meshtune/agent.state /var/lib/meshtune/agent.state
for file in $files; do
	[ "$file" != /etc/meshtune/mesh.key ] || [ ! -e /etc/meshtune/controller.toml ] || continue
	rm -f "$file"
done
echo "The bundle is undone. Reboot to leave the mesh."
