GO ?= go

# Both come from the last commit, so that a build can be repeated bit for bit.
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
DATE    ?= $(shell TZ=UTC git log -1 --date=format-local:%F --format=%cd 2>/dev/null)
STAMP   := github.com/ecall/ecall/internal/buildinfo
LDFLAGS := -s -w -X $(STAMP).version=$(VERSION) $(if $(DATE),-X $(STAMP).date=$(DATE))

BUILD_PACKAGES := gcc libc6-dev libopencore-amrnb-dev libopencore-amrwb-dev libvo-amrwbenc-dev libgsm1-dev libspeexdsp-dev
TEST_PACKAGES  := libqmi-utils sip-tester kamailio rtpengine-daemon libavcodec-extra linphone-cli tshark baresip-core libosmocore-utils sox espeak-ng alsa-utils iproute2 gpsd xxd bsdextrautils
TEST_PACKAGES  += python3-can python3-canmatrix python3-scapy python3-serial
# Ubuntu has Chromium only as a snap, so there the console's test needs one of your own.
TEST_PACKAGES  += $(shell grep -qsx ID=debian /etc/os-release && echo chromium chromium-driver)

LINT_VERSION := v2.15.0
LINT         := $(shell $(GO) env GOCACHE)-tools/golangci-lint-$(LINT_VERSION)

APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF         := $(shell $(GO) env GOCACHE)-tools/apidiff-$(APIDIFF_VERSION)

# The latest release.
RELEASE := 81263ec

.PHONY: demo build test search fuzz bench soak lint api clean

# The demo needs only Go, so it does without AMR where the libraries are missing.
demo: TAGS = $(if $(wildcard /usr/include/vo-amrwbenc),$(if $(wildcard /usr/include/gsm.h),$(if $(wildcard /usr/include/speex/speex_echo.h),amr)))
demo:
	@$(GO) run -tags '$(TAGS)' ./cmd/ivsim demo

build:
	@scripts/need $(BUILD_PACKAGES)
	$(GO) build -trimpath -tags amr,netgo,osusergo -ldflags '$(LDFLAGS)' -o bin/ ./cmd/ivs ./cmd/ivsim

# One processor to a package: on more, virtual time can crash the race detector (golang/go#78156).
# The searches and the planted bugs skip themselves under it.
test:
	@scripts/need $(BUILD_PACKAGES) $(TEST_PACKAGES)
	$(GO) test -race -cpu 1 -parallel 4 -trimpath -tags amr ./...
	$(GO) test -trimpath -tags amr ./ecallsm ./internal/incident ./sim/internal/campaign
	$(GO) run -trimpath -tags amr ./cmd/ivsim campaign --count 500 --out bin/failures

search:
	$(GO) test -trimpath -count 1 -timeout 1h -v ./ecallsm -run Wide -wide
	$(GO) test -trimpath -count 1 -timeout 1h -v ./internal/incident -run 'EveryOrder|LongRuns' -depth 5 -walks 300000

fuzz:
	@scripts/need $(BUILD_PACKAGES)
	scripts/fuzz

# Every row of docs/performance.md. The machine should be idle.
BENCH := $(GO) test -tags amr -run '^$$' -count 1

bench: bench-msd bench-nmea dist/ivs-linux-amd64
	@scripts/need $(BUILD_PACKAGES)
	$(BENCH) ./inband -bench 'Frame|TransferTime' -benchtime 50x
	IVS_BINARY=$(abspath dist/ivs-linux-amd64) $(BENCH) ./test/speed -bench 'Trigger|Start' -benchtime 200x
	IVS_BINARY=$(abspath dist/ivs-linux-amd64) $(BENCH) ./test/speed -bench 'Footprint|Echo|Bus' -benchtime 1x
	$(BENCH) ./internal/echo -bench UnderTones -benchtime 1x
	$(GO) run -tags amr ./cmd/ivsim run --ladder 'round-trips-*'

soak:
	@scripts/need $(BUILD_PACKAGES)
	$(GO) test -tags amr -count 1 -v ./sim/internal/runner -run NothingGrows -soak
	$(GO) test -tags amr -count 1 -v ./test/rig -run Descriptors -calls 1000

lint: $(LINT)
	@scripts/need $(BUILD_PACKAGES)
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$unformatted" || { echo "run gofmt on: $$unformatted"; exit 1; }
	for tags in '' amr; do \
		$(GO) build -trimpath -tags "$$tags" ./... && $(GO) vet -trimpath -tags "$$tags" ./... && $(LINT) run --build-tags "$$tags" || exit 1; \
	done

$(LINT):
	GOBIN=$(@D) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv $(@D)/golangci-lint $@

# The exported API must still serve every program written against the release.
api: $(APIDIFF)
	GO=$(GO) scripts/apidiff $(APIDIFF) $(RELEASE)

$(APIDIFF):
	GOBIN=$(@D) $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
	mv $(@D)/apidiff $@

clean:
	rm -rf bin dist

include test/peers/peers.mk build/*.mk
