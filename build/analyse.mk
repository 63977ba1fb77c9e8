.PHONY: test-captures bench-analyse

# Leaves out each frame of a capture in turn, where "make test" takes a sample.
test-captures:
	$(GO) test -trimpath -tags amr ./sim/internal/analysis -thorough

# Writes a gigabyte to the temporary folder, and has tshark read it too.
bench-analyse: build
	@scripts/need tshark
	IVS_BIN=$(CURDIR)/bin $(GO) test -trimpath -tags amr ./sim/internal/analysis -run '^$$' -bench Gigabyte -benchtime 1x
