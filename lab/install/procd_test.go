package install

import (
	"path/filepath"
	"testing"

	"meshtune/internal/testkit/testenv"
)

// procd stands in for OpenWrt's shell functions, and prints what the init script asks of them.
// It finds a uci option in the variable SECTION_OPTION.
const procd = `
config_load() { :; }
config_get() { eval "$1=\${$2_$3:-\$4}"; }
config_get_bool() { config_get "$@"; }
logger() { echo "log $4"; }
procd_open_instance() { printf '%s:' "$1"; }
procd_set_param() { case $1 in command | respawn) printf ' %s' "$*" ;; esac; }
procd_append_param() { printf ' %s' "$2"; }
procd_close_instance() { echo; }
. ./init
start_service`

func TestTheInitScriptStartsWhatIsConfigured(t *testing.T) {
	testenv.Need(t, "busybox")
	init := filepath.Join(testenv.Root(t), "packaging/openwrt/meshtune/files/meshtune.init")
	const (
		small   = "agent: command ./meshtune-agent --config ./agent.toml respawn 3600 5 0\n"
		agent   = "agent: command ./meshtune agent --config ./agent.toml respawn 3600 5 0\n"
		control = "controller: command ./meshtune controller --config ./controller.toml respawn 3600 5 0\n"
	)
	for _, c := range []struct{ files, options, want string }{
		{"meshtune-agent", "", ""},
		{"meshtune-agent agent.toml", "", small},
		{"meshtune agent.toml controller.toml", "", agent + control},
		{"meshtune agent.toml controller.toml", "agent_enabled=0", control},
		{"meshtune-agent other", "agent_config=other agent_verbose=1", "agent: command ./meshtune-agent --config other --verbose respawn 3600 5 0\n"},
		{"meshtune-agent agent.toml controller.toml", "", small + "log cannot start the controller: ./meshtune is missing; install the package meshtune\n"},
	} {
		got := shell{t: t, dir: t.TempDir()}.run(`touch $1; chmod +x $1; sed 's|/usr/bin/|./|g; s|/etc/meshtune/|./|' "$3" >init; env $2 busybox ash -c "$4"`,
			c.files, c.options, init, procd)
		if got != c.want {
			t.Errorf("with %s %s it starts\n%swant\n%s", c.files, c.options, got, c.want)
		}
	}
}
