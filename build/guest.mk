# The package on Debian's kernel and systemd, in a virtual machine. See test/guest.

.PHONY: test-guest test-guest-quick

# The release from which an upgrade is tested.
UPGRADE_FROM := 81263ec

GUEST_KERNEL := $(CACHE)/guest-kernel-$(call checksum,test/guest/image/kernel)
GUEST_ROOT   := $(CACHE)/guest-root-$(call checksum,test/guest/image/root).tar
GUEST_DISK   := $(CACHE)/guest-disk-$(call checksum,test/guest/image/*)
OLD_PACKAGE  := $(CACHE)/ivs-$(UPGRADE_FROM).deb
# What the guest finds in /opt/tests.
PAYLOAD := $(abspath $(STAGE))/payload

# RUN picks tests. PACKAGE=old runs them on the package of UPGRADE_FROM.
# STEADY=1 counts the guest's time in instructions, which is slower but can be measured.
test-guest: package-amd64 $(OLD_PACKAGE) | $(GUEST_DISK)
	@scripts/need qemu-system-x86 e2fsprogs
	@mkdir -p $(PAYLOAD)/bin
	cp $(if $(filter old,$(PACKAGE)),$(OLD_PACKAGE),$(DIST)/ivs_*_amd64.deb) $(PAYLOAD)/ivs.deb
	$(if $(OLD_PACKAGE),cp $(OLD_PACKAGE) $(PAYLOAD)/old.deb)
	$(call cross,amd64) $(GO) build $(STATIC) -o $(PAYLOAD)/bin/ ./cmd/ivsim
	$(call cross,amd64) $(GO) test -c $(STATIC) -o $(PAYLOAD)/bin/ ./test/guest/inside
	IVS_GUEST_DISK=$(GUEST_DISK) IVS_GUEST_PAYLOAD=$(PAYLOAD) flock $(CACHE)/guest.lock \
		$(GO) test -trimpath -tags amr -count=1 -timeout 90m -v ./test/guest -guest.run '$(RUN)' -guest.boots $(BOOTS) $(if $(STEADY),-guest.steady)

BOOTS ?= 10

# What fits the time of CI. It leaves out the upgrade, and so needs no old package.
test-guest-quick:
	$(MAKE) test-guest OLD_PACKAGE= BOOTS=1 RUN='ColdBoots|Pins'

$(GUEST_KERNEL):
	@scripts/need gcc-12 make kmod xz-utils
	test/guest/image/kernel $@

$(GUEST_ROOT):
	@scripts/need mmdebstrap uidmap
	test/guest/image/root $@

$(GUEST_DISK): | $(GUEST_KERNEL) $(GUEST_ROOT)
	@scripts/need cpio e2fsprogs fakeroot kmod
	fakeroot test/guest/image/disk $(GUEST_KERNEL) $(GUEST_ROOT) $@

$(OLD_PACKAGE):
	rm -rf $(STAGE)/old
	git clone --quiet --shared --no-checkout . $(STAGE)/old
	git -C $(STAGE)/old checkout --quiet --detach $(UPGRADE_FROM)
	env -u SOURCE_DATE_EPOCH MAKEFLAGS= make -C $(STAGE)/old package-amd64 CACHE=$(CACHE) GO=$(GO)
	cp $(STAGE)/old/dist/ivs_*_amd64.deb $@
	rm -rf $(STAGE)/old
