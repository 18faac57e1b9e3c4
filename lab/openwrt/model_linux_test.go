package openwrt

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"meshtune/mesh"
)

// TestTheModelHasOpenWrtsHabits tries, without meshtune, each behaviour that the driver has to
// know of. The model must have them all. A real OpenWrt that has dropped one is no worse for it.
func TestTheModelHasOpenWrtsHabits(t *testing.T) {
	for _, system := range systems(t) {
		t.Run(filepath.Base(system), func(t *testing.T) {
			ucode := exists(system + "/usr/share/ucode/wifi/supplicant.uc")
			r := loneRouter(t, system, !ucode, "--channels 36,149")
			radio := r.run(t, "uci get wireless.meshtune_mesh0.device")
			// after runs a command on the radio, and gives netifd the time to act on it.
			after := func(command string) string {
				output, _ := r.try(strings.ReplaceAll(command, "RADIO", radio))
				time.Sleep(10 * time.Second)
				return output
			}
			habit := func(name string, holds bool) {
				t.Run(name, func(t *testing.T) {
					if !holds && *rootfs != "" {
						t.Skip("this OpenWrt differs from the model")
					} else if !holds {
						t.Error("the model lacks it")
					}
				})
			}
			habit("what uci-defaults log is lost", !strings.Contains(r.run(t, "logread"), tooEarly))
			habit("uci cannot edit a file in RAM", strings.Contains(
				after("mkdir /tmp/d; cp /etc/config/wireless /tmp/d; uci set /tmp/d/wireless.RADIO.channel=40"), "I/O error"))
			after("iw dev mesh0 mesh leave; wifi reconf RADIO")
			habit("reconf brings no radio back", r.channels()[0] == 0)
			after("uci set network.lan.ipaddr=10.9.8.7; wifi reconf RADIO")
			habit("reconf applies what is staged", strings.Contains(r.run(t, "ip -4 address"), "10.9.8.7"))

			htmode, wrong := "EHT20", mesh.Channel(38)
			if ucode {
				htmode, wrong = "VHT40", 36
			}
			after("uci set wireless.RADIO.channel=36; uci set wireless.RADIO.scan_list=5180; uci set wireless.RADIO.htmode=" + htmode + "; wifi up RADIO")
			habit(htmode+" gives another width", r.channels()[0] == wrong)
			after("uci set wireless.RADIO.disabled=1; wifi reload")
			habit("a disabled radio lists its interfaces before 25.12 only", strings.Contains(r.run(t, "ubus call network.wireless status"), "meshtune_mesh0") != ucode)
		})
	}
}
