# What is shipped: static binaries, Debian packages and the TinyGo build.

include build/toolchains.make

DIST ?= dist
# Files on their way into a package.
STAGE := $(DIST)/.stage

DIST_LIMIT   := 10000000
TINYGO_LIMIT := 2000000

# sipgo imports net/http, for WebSockets that we never open.
DIST_TAGS := amr,netgo,osusergo,nethttpomithttp2
# No build ID, which would depend on where the libraries lie.
STATIC := -trimpath -buildvcs=false -tags $(DIST_TAGS) \
	-ldflags '$(LDFLAGS) -funcalign=16 -buildid= -linkmode external -extldflags "-static -Wl,--gc-sections,--build-id=none"'

# nfpm and the manual take their dates from here.
export SOURCE_DATE_EPOCH ?= $(shell git log -1 --format=%ct 2>/dev/null || echo 0)

# A tag v1.2.0-rc1 is 1.2.0~rc1, and the third commit after v1.2.0 is 1.2.0+3.gHASH.
# Until there is a tag, the commit's time orders the packages.
PACKAGE_VERSION ?= $(shell echo '$(VERSION)' | sed -E \
	-e '/^v?[0-9]+\./!s/.*/0~$(SOURCE_DATE_EPOCH).&/' -e 's/^v//; s/-([0-9]+)-g/+\1.g/; s/-dirty/+dirty/; s/-/~/g; s/\.$$//')

# $(call within,FILE,BYTES) prints a file's size, and fails if it is over the limit.
within = size=$$(wc -c <$1); echo "$1: $$size bytes"; test $$size -le $2 || { echo "$1 is over $2 bytes" >&2; exit 1; }

MUSL_LICENCE  := $(SYSROOT)-armv7/usr/share/doc/musl/copyright
SPEEX_LICENCE := $(SYSROOT)-armv7/usr/share/doc/libspeexdsp-dev/copyright

BINARIES := $(ARCHES:%=$(DIST)/ivs-linux-%)
PACKAGES := $(ARCHES:%=package-%)

# Go knows best what is out of date.
.PHONY: dist tinygo stage $(BINARIES) $(PACKAGES)

dist: $(PACKAGES)
	@cp $(STAGE)/NOTICES $(DIST)
	cd $(DIST) && sha256sum $(notdir $(BINARIES)) $(foreach arch,$(ARCHES),ivs_*_$(debian_$(arch)).deb) NOTICES >SHA256SUMS

$(BINARIES): $(DIST)/ivs-linux-%: toolchain-%
	$(call cross,$*) $(GO) build $(STATIC) -o $@ ./cmd/ivs
	@$(call within,$@,$(DIST_LIMIT))

stage: toolchain-armv7
	@mkdir -p $(STAGE)
	$(GO) build -trimpath -o $(STAGE)/ivs ./cmd/ivs
	$(GO) run -trimpath ./build/manual $(STAGE)/ivs $(STAGE)
	gzip -9nf $(STAGE)/ivs.1
	GO=$(GO) build/notices $(DIST_TAGS) $(SYSROOT)-armv7/usr/share/doc/lib*amr*/* $(SPEEX_LICENCE) $(MUSL_LICENCE) >$(STAGE)/NOTICES

$(PACKAGES): package-%: $(DIST)/ivs-linux-% stage | $(NFPM)
	@rm -f $(DIST)/ivs_*_$(debian_$*).deb
	ARCH=$(debian_$*) VERSION=$(PACKAGE_VERSION) BINARY=$< STAGE=$(STAGE) \
		$(NFPM) package --config build/package/nfpm.yaml --packager deb --target $(DIST)

# A TinyGo on the PATH brings its own C library. The collector is the same for both.
TINYGO ?= $(shell command -v tinygo)
ifeq ($(TINYGO),)
tinygo_build = TINYGOROOT=$(TINYGO_ROOT) PATH=/usr/lib/llvm-$(LLVM_VERSION)/bin:"$$PATH" \
	$(TINYGO_ROOT)/bin/tinygo build -target $(TINYGO_ROOT)/armv7.json
tinygo: toolchain-tinygo
else
tinygo_build = GOOS=linux $(goarch_armv7) $(TINYGO) build
endif

tinygo:
	@scripts/need binutils-$(triplet_armv7)
	@mkdir -p $(DIST)
	$(tinygo_build) -gc conservative -no-debug -ldflags '$(filter-out -s -w,$(LDFLAGS))' \
		-o $(DIST)/ivs-tinygo-armv7 ./cmd/ivs
	$(triplet_armv7)-strip $(DIST)/ivs-tinygo-armv7
	@$(call within,$(DIST)/ivs-tinygo-armv7,$(TINYGO_LIMIT))
	GO=$(GO) build/notices tinygo $(wildcard $(TINYGO_ROOT)/LICENSE $(MUSL_LICENCE)) >$(DIST)/NOTICES-tinygo
