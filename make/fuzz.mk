# `make fuzz-text` and `make fuzz-checkpoint` need nightly Rust and cargo-fuzz.

FUZZ_SECONDS ?= 600
FUZZ = mkdir -p fuzz/corpus/$(1) && $(CARGO) +nightly fuzz run $(1) fuzz/corpus/$(1) $(2) -- \
	-max_total_time=$(FUZZ_SECONDS) -timeout=60

.PHONY: fuzz-text fuzz-checkpoint

fuzz-text:
	$(call FUZZ,text,fuzz/seeds) -dict=fuzz/text.dict -max_len=300

fuzz-checkpoint:
	$(call FUZZ,checkpoint,tests/fixtures) -max_len=16000
