# Toolchains. Each is fetched or built once, into a cache that every checkout shares.

CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/ecall

NFPM_VERSION   := v2.48.0
TINYGO_VERSION := v0.41.1
LLVM_VERSION   := 19

# $(call checksum,FILES) names what they make, so that a change to them makes it anew.
checksum = $(shell cat $1 | cksum | cut -d' ' -f1)

NFPM        := $(CACHE)/nfpm-$(NFPM_VERSION)/nfpm
TINYGO_ROOT := $(CACHE)/tinygo-$(TINYGO_VERSION)
SYSROOT     := $(CACHE)/sysroot-$(call checksum,build/sysroot/*)
GUEST       := $(CACHE)/guest-amd64

# Our names for the three targets, and the names that others have for them.
ARCHES := armv7 arm64 amd64

debian_armv7  := armhf
debian_arm64  := arm64
debian_amd64  := amd64
triplet_armv7 := arm-linux-gnueabihf
triplet_arm64 := aarch64-linux-gnu
triplet_amd64 := x86_64-linux-gnu
goarch_armv7  := GOARCH=arm GOARM=7
goarch_arm64  := GOARCH=arm64
goarch_amd64  := GOARCH=amd64

# $(call compiler,ARCH) names the Debian packages of a C compiler for ARCH.
compiler = $(if $(filter $(debian_$1),$(shell dpkg --print-architecture)),gcc libc6-dev,gcc-$(subst _,-,$(triplet_$1)))

# $(call cross,ARCH) is the environment in which Go builds for ARCH with the codecs.
cross = GOOS=linux $(goarch_$1) CGO_ENABLED=1 CC='$(triplet_$1)-gcc -specs=$(SYSROOT)-$1/gcc.specs'

.PHONY: $(ARCHES:%=toolchain-%) toolchain-tinygo
$(ARCHES:%=toolchain-%): toolchain-%:
	@scripts/need $(call compiler,$*)
	@test -f $(SYSROOT)-$*/gcc.specs || build/sysroot/install $(SYSROOT)-$* $(debian_$*) $(triplet_$*)

toolchain-tinygo: toolchain-armv7
	@scripts/need g++ $(foreach name,llvm-%-dev libclang-%-dev clang-% lld-%,$(subst %,$(LLVM_VERSION),$(name)))
	@test -f $(TINYGO_ROOT)/armv7.json || GO=$(GO) build/tinygo/install $(TINYGO_ROOT) $(TINYGO_VERSION) $(LLVM_VERSION) $(SYSROOT)-armv7

$(GUEST):
	@build/unpack $@ amd64 linux-image-cloud-amd64+ busybox-static

$(NFPM):
	GOBIN=$(@D) $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
