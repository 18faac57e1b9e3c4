package install

import (
	"debug/elf"
	"encoding/binary"
	"flag"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
)

var everyArchitecture = flag.Bool("every-architecture", false, "build and run all packages, not only those for mips")

// An architecture is one that packages are built for.
type architecture struct {
	name    string
	machine elf.Machine
	order   binary.ByteOrder
	// emulator runs its programs, on the least processor that they are meant for.
	emulator string
}

var architectures = []architecture{
	{"mips_24kc", elf.EM_MIPS, binary.BigEndian, "qemu-mips -cpu 24Kc"},
	{"mipsel_24kc", elf.EM_MIPS, binary.LittleEndian, "qemu-mipsel -cpu 24Kc"},
	{"arm_cortex-a7", elf.EM_ARM, binary.LittleEndian, "qemu-arm -cpu cortex-a7,vfp=off,neon=off"},
	{"arm_cortex-a7_neon-vfpv4", elf.EM_ARM, binary.LittleEndian, "qemu-arm -cpu cortex-a7"},
	{"aarch64_cortex-a53", elf.EM_AARCH64, binary.LittleEndian, "qemu-aarch64 -cpu cortex-a53"},
	{"x86_64", elf.EM_X86_64, binary.LittleEndian, "qemu-x86_64"},
	{"amd64", elf.EM_X86_64, binary.LittleEndian, "qemu-x86_64"},
	{"arm64", elf.EM_AARCH64, binary.LittleEndian, "qemu-aarch64 -cpu cortex-a53"},
	{"armhf", elf.EM_ARM, binary.LittleEndian, "qemu-arm -cpu arm1176"},
}

// encodings are the packages whose bytes must not depend on the processor: the protocol's and netlink's.
const encodings = "./internal/protocol/wire ./internal/host/wireless"

// TestPackages takes mips alone unless it is told otherwise: that is the one with the size
// budgets, and with 32 bits, no FPU and the other byte order.
func TestPackages(t *testing.T) {
	t.Parallel()
	sh, chosen := freshTree(t), architectures[:1]
	if *everyArchitecture {
		chosen = architectures
		t.Log(sh.run("make packages"))
	} else {
		t.Log(sh.run("make packages ARCH=mips_24kc"))
	}
	sh.run(`cd dist; sha256sum --check --strict SHA256SUMS; [ "$(ls | wc -l)" = "$(($(wc -l <SHA256SUMS) + 1))" ]`)
	sh.want("cat dist/third-party-licences.txt", "github.com/hashicorp/memberlist", "Mozilla Public License")
	for _, arch := range chosen {
		t.Run(arch.name, func(t *testing.T) {
			sh, root := shell{t, sh.dir, sh.env}, t.TempDir()
			if strings.Contains(arch.name, "_") {
				unpackOpenWrt(sh, "meshtune-agent", arch.name, root)
				unpackOpenWrt(sh, "meshtune", arch.name, root)
			} else {
				lintDeb(sh, arch.name)
				sh.run(`dpkg-deb -x "dist/meshtune_1.2.3_$1.deb" "$2"`, arch.name, root)
			}
			arch.runPrograms(shell{t, filepath.Join(root, "usr/bin"), sh.env})
			output := sh.run(`packaging/cross "$1" test -vet=off -short -count=1 -exec "$2" `+encodings, arch.name, arch.emulator)
			if t.Log(output); strings.Contains(output, "no test") {
				t.Error("a package ran no test")
			}
		})
	}
}

// unpackOpenWrt checks an .ipk, and unpacks the plain archive beside it.
func unpackOpenWrt(sh shell, program, arch, root string) {
	sh.t.Helper()
	name := filepath.Join(sh.dir, "dist", program+"_1.2.3_"+arch)
	ipk := shell{sh.t, sh.t.TempDir(), sh.env}
	ipk.run(`tar -xzf "$1.ipk"; tar -xzf control.tar.gz; mkdir data; tar -xzf data.tar.gz -C data; tar -xzf "$1.tar.gz" -C "$2"`, name, root)
	ipk.want("cat debian-binary control conffiles; test -x postinst -a -x prerm",
		"2.0\nPackage: "+program+"\nVersion: 1.2.3\nArchitecture: "+arch+"\n", "\n/etc/config/meshtune\n")
	ipk.want(`tar -tvzf data.tar.gz | awk '{print $1, $2, $6}'; cat data/lib/upgrade/keep.d/meshtune`,
		"-rwxr-xr-x 0/0 ./usr/bin/"+program+"\n", "-rwxr-xr-x 0/0 ./etc/init.d/meshtune\n", "0/0 ./etc/config/meshtune\n", "\n/etc/meshtune/\n")
	// Unpacking the archive over a running router must not undo the user's settings.
	ipk.run(`test ! -e "$1/etc/config"; for file in "usr/bin/$2" etc/init.d/meshtune lib/upgrade/keep.d/meshtune; do cmp {data,"$1"}/"$file"; done`, root, program)

	// No distribution but OpenWrt packages its opkg, so its absence is no failure.
	if _, err := exec.LookPath("opkg"); err == nil {
		ipk.run(`mkdir -p root/{var/lock,etc/meshtune}; echo key >root/etc/meshtune/mesh.key; printf 'dest root /\narch %s 10\n' "$2" >opkg.conf
			opkg() { command opkg -f opkg.conf -o "$PWD/root" "$@"; }
			opkg install "$1.ipk"; cmp {data,root}/usr/bin/"$3"
			echo '# mine' >>root/etc/config/meshtune
			opkg install --force-reinstall "$1.ipk"; grep mine root/etc/config/meshtune
			opkg remove "$3"; test ! -e root/usr/bin/"$3" -a -s root/etc/meshtune/mesh.key`, name, arch, program)
		sh.t.Log("opkg installed, reinstalled and removed", program)
	}
}

func (arch architecture) runPrograms(sh shell) {
	testenv.Need(sh.t, strings.Fields(arch.emulator)[0])
	for _, program := range []string{"meshtune", "meshtune-agent"} {
		file, err := elf.Open(filepath.Join(sh.dir, program))
		if err != nil {
			sh.t.Fatal(err)
		}
		if file.Close(); file.Machine != arch.machine || file.ByteOrder != arch.order {
			sh.t.Errorf("%s is for %v, %v", program, file.Machine, file.ByteOrder)
		}
		for _, asking := range []string{"--version", "version"} {
			sh.want(arch.emulator+" ./"+program+" "+asking, program+" 1.2.3\n")
		}
		sh.want(arch.emulator+" ./"+program+" help", "Usage: "+program)
	}
	// This machine's own build recounts what the emulated one has planned.
	shell{sh.t, testenv.Root(sh.t), sh.env}.run(`packaging/cross native build -o "$1/native" ./cmd/meshtune`, sh.dir)
	sh.run("./native generate --nodes 30 --seed 1 >site.csv")
	sh.run(arch.emulator + " ./meshtune plan site.csv --iterations 20000 --seed 1 --output plan.json")
	sh.t.Log(sh.run("./native check site.csv plan.json"))
}

func TestSizeCheckRefusesWhatIsTooBig(t *testing.T) {
	testenv.Need(t, "xz")
	check := filepath.Join(testenv.Root(t), "packaging", "check-size")
	for files, want := range map[string]string{
		"truncate -s 9000000 meshtune-agent; truncate -s 14000000 meshtune": "",
		"truncate -s 9000001 meshtune-agent; touch meshtune":                "9000000 bytes  TOO BIG",
		"head -c 2200001 /dev/urandom >meshtune-agent; touch meshtune":      "2200000 bytes  TOO BIG",
		"touch meshtune-agent; truncate -s 14000001 meshtune":               "14000000 bytes  TOO BIG",
	} {
		output, err := shell{t: t, dir: t.TempDir()}.try(files+`; "$1" .`, check)
		if (err != nil) != (want != "") || !strings.Contains(output, want) {
			t.Errorf("%s: %v\n%s", files, err, output)
		}
	}
}

func TestScriptsPassShellcheck(t *testing.T) {
	testenv.Need(t, "shellcheck")
	shell{t: t, dir: testenv.Root(t)}.run(`grep -rlE '^#!/bin/(ba)?sh' packaging cmd/internal/provision lab/install/testdata lab/openwrt/testdata | xargs shellcheck`)
}
