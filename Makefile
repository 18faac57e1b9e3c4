export CGO_ENABLED = 0
export PATH := $(PATH):/usr/sbin:/sbin

LINT_VERSION = v2.15.0
TOOLS = $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/meshtune
LINT = $(TOOLS)/golangci-lint-$(LINT_VERSION)/golangci-lint
TOGETHER = --no-print-directory --jobs=3 --output-sync=target

# Debian packages that the tests need.
PACKAGES = gcc libc6-dev shellcheck
PACKAGES += chromium
NS3_PACKAGES = g++ libns3-dev
PACKAGES += $(NS3_PACKAGES)
VM_PACKAGES = qemu-system-x86 busybox-static cpio kmod iw iproute2 iputils-ping procps wireless-regdb babeld batctl wpasupplicant nftables dnsmasq-base
PACKAGES += $(VM_PACKAGES)
PACKAGES += groff-base zsh fish
PACKAGES += lintian xz-utils systemd dbus qemu-user

.PHONY: build test on-virtual-clock on-real-clock in-spare-time deps lint race unit test-install test-kernel test-openwrt

build:
	packaging/cross native build -o bin/ ./cmd/...

# The programs are built first, or two parts would compile the same packages at once.
# Then each clock has a core, and the linter gets what is left while tests wait.
test:
	@$(MAKE) $(TOGETHER) deps build
	go build ./cmd/...
	@$(MAKE) $(TOGETHER) on-virtual-clock on-real-clock in-spare-time

on-virtual-clock:
	@$(MAKE) test-openwrt
	@$(MAKE) test-kernel

on-real-clock:
	@$(MAKE) test-install
	@$(MAKE) unit
	@$(MAKE) race

in-spare-time:
	@nice -n 19 $(MAKE) lint

deps:
	@scripts/install-deps $(PACKAGES)

lint: $(LINT)
	go vet ./...
	$(LINT) run

$(LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

unit:
	go test -p 1 $$(go list ./... | grep -vE '/lab/(install|kernel|openwrt)$$')

# With -short, tests leave out what needs a VM or a browser, or is too slow under the race detector.
# A mesh on the virtual clock runs on one goroutine, so it cannot race.
race:
	CGO_ENABLED=1 go test -race -short $$(go list ./... | grep -vE '/(lab/soak|internal/protocol)$$')

test-install test-kernel: test-%:
	go test -timeout 18m ./lab/$*

# ROOTFS is an unpacked x86-64 OpenWrt. Without one the routers are models. See docs/lab.md.
test-openwrt:
ifdef ROOTFS
	@scripts/install-deps $(VM_PACKAGES)
	go test ./lab/openwrt -v -count=1 -timeout 3h -bench . -benchtime 1x $(ARGS) -rootfs '$(abspath $(ROOTFS))'
else
	go test -timeout 30m ./lab/openwrt
endif

.PHONY: soak scale fuzz

# Each run starts at a new seed, and prints it. The tests keep to fixed ones. With ARGS it is one run.
soak:
ifdef ARGS
	go run ./lab/soak -histories 10000 $(ARGS)
else
	go run ./lab/soak -histories 10000
	go run ./lab/soak -histories 1000 -day mixed
endif

scale: build
	go build -o bin/scale ./lab/scale
	unshare --map-root-user --net sh -c 'ip link set lo up && bin/scale $(ARGS)'

FUZZTIME = 20s

fuzz:
	@git grep -E '^func Fuzz' -- '*_test.go' | sed -E 's|^(.*)/[^/]*:func ([A-Za-z0-9]+).*|\1 \2|' | while read -r package name; do \
		go test ./$$package -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) || exit; \
	done

.PHONY: bench

bench:
	go run ./lab/bench $(ARGS)

# The tables of docs/evaluation.md: for 802.11ac, and for the paper's 802.11a. An interrupted run resumes.
.PHONY: throughput evaluation
throughput:
	@scripts/install-deps $(NS3_PACKAGES)
	go run ./lab/ns3 throughput $(ARGS)

evaluation:
	@scripts/install-deps $(NS3_PACKAGES)
	go run ./lab/ns3 paper $(ARGS)

# `make packages ARCH=amd64` builds for one architecture alone. See docs/packages.md.
ARCH =
.PHONY: packages test-packages
packages:
	packaging/release $(ARCH)

# `make test` does this for mips. It takes over a minute for each of the others.
test-packages: deps
	go test -v -count=1 -timeout 2h ./lab/install -run TestPackages -every-architecture

# Benchmarks on the real kernel. docs/lab.md has the results.
.PHONY: gap silence idle
gap silence:
	go test ./lab/kernel -v -timeout 3h -run '^$$' -bench 'Gap/$(MESH)' -benchtime 1x

idle:
	GOWORK=$(CURDIR)/packaging/release.work HWSIM_MEMORY=4096 go test ./lab/kernel -v -timeout 2h -run '^$$' -bench Idle -benchtime 1x
