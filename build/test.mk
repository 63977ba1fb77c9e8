# Proof of what is shipped, under emulation.

.PHONY: test-ship test-arm test-arm-quick test-ipsec

# The binaries, the packages and the TinyGo build, used as their users would.
test-ship: dist tinygo
	@scripts/need qemu-user sip-tester systemd man-db passwd
	$(MAKE) --no-print-directory --silent dist DIST=$(STAGE)/again >/dev/null
	diff $(DIST)/SHA256SUMS $(STAGE)/again/SHA256SUMS
	GOOS=darwin GOARCH=arm64 $(GO) build -trimpath -o /dev/null ./cmd/ivsim
	IVS_DIST=$(abspath $(DIST)) $(GO) test -trimpath -count=1 ./test/ship

# The packages' own tests, on 32-bit ARM. Those under test/ start programs of the host.
ARM_TESTS ?= $(shell $(GO) list ./... | grep -v -e /ecall/test/ -e /ecall/build/)

test-arm: toolchain-armv7
	@scripts/need qemu-user $(TEST_PACKAGES)
	$(call cross,armv7) $(GO) test -trimpath -short -vet=off -timeout 20m -tags $(DIST_TAGS) \
		-ldflags '-extldflags -static' -exec qemu-arm $(ARM_TESTS)

# What fits the time of CI. Some scenarios stand in for the simulator's and the slowest packages.
test-arm-quick:
	$(MAKE) test-arm ARM_TESTS="$$($(GO) list ./... | grep -Ev '/ecall/(test|build|sim|internal/unit|internal/echo)(/|$$)' | xargs)"
	$(MAKE) test-arm ARM_TESTS="./sim/scenario -run 'TestBuiltin/^(1|can-seats|modem-qmi|power-cut|sound-echo-over-ims)'"

# IPsec, bearers and Kamailio's IMS core on Debian's kernel, in a virtual machine. RUN picks tests.
IMAGE := $(abspath $(STAGE))/guest

test-ipsec: $(DIST)/ivs-linux-amd64 | $(GUEST)
	@scripts/need qemu-system-x86 cpio kmod tshark libosmocore-utils sip-tester kamailio kamailio-ims-modules kamailio-presence-modules
	@mkdir -p $(IMAGE)/bin
	cp $< $(IMAGE)/bin/ivs
	$(call cross,amd64) $(GO) test -c $(STATIC) -o $(IMAGE)/bin/ ./test/ipsec/guest
	test/ipsec/image $(GUEST) $(IMAGE)
	IVS_GUEST_IMAGE=$(IMAGE) $(GO) test -trimpath -count=1 -timeout 20m -v ./test/ipsec -guest.run '$(RUN)'
