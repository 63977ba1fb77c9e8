# Speed beside other implementations. They live in a module of their own, so that
# the firmware does not depend on them.

GO     ?= go
SHARED ?= ../shared

.PHONY: bench-msd bench-nmea

bench-msd:
	@scripts/need asn1c gcc libc6-dev
	$(GO) run -C test/peers . msd $(abspath $(SHARED))/spec/asn1/MSDv3.asn

bench-nmea:
	$(GO) run -C test/peers . nmea $(abspath $(SHARED))/vectors/gnss
