// Package openwrt tests meshtune on routers that boot OpenWrt's userland, in a VM with the real
// Wi-Fi stack. With -rootfs they boot a real one, and otherwise a model. docs/lab.md says how.
package openwrt
