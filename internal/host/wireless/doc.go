// Package wireless speaks nl80211, the Linux kernel's Wi-Fi interface. It reads with
// mdlayher/wifi where that is enough, and adds what a mesh needs: joining and leaving, peering
// states, channel widths, and scans that mesh peers answer. It holds no policy.
package wireless
