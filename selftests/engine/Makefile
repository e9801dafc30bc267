# SPDX-License-Identifier: GPL-2.0 OR MIT
# The engine and the trace readers on the host, under sanitizers and libFuzzer.

include host.mk

O := $(TOP)/build/engine
SANITIZE := $(WARNINGS) -O2 -g -fsanitize=address,undefined -fno-sanitize-recover=all
DUEL := duel.c host.c ../lib/dice.c ../lib/model.c $(ENGINE)

# A fixed number of runs from a fixed seed, unless FUZZ_SECONDS asks for a longer search.
BUDGET = $(if $(FUZZ_SECONDS),-max_total_time=$(FUZZ_SECONDS),-seed=1 -runs=$(1))
FUZZ = mkdir -p $(O)/$(1).corpus && $(O)/$(1) -artifact_prefix=$(O)/ -verbosity=0 \
	-print_final_stats=1 $(call BUDGET,$(2)) $(O)/$(1).corpus

all: $(O)/engine_test

fuzz: $(O)/fuzz_engine $(O)/fuzz_trace
	$(if $(FUZZ_SECONDS),,$(RM) -r $(O)/*.corpus)
	$(call FUZZ,fuzz_engine,4000) -max_len=1024 -len_control=0
	$(call FUZZ,fuzz_trace,100000) -max_len=1024 -close_fd_mask=2 ../hmmctl/inputs

$(O)/engine_test: engine_test.c $(DUEL) $(HEADERS) | $(O)
	$(CC) $(SANITIZE) $(ENGINE_FLAGS) -isystem $(KSRC)/tools/testing/selftests \
		-Wno-sign-compare -o $@ $(filter %.c,$^)

$(O)/fuzz_engine: fuzz_engine.c $(DUEL) $(HEADERS) | $(O)
	clang $(SANITIZE) -O1 -fsanitize=fuzzer $(ENGINE_FLAGS) -o $@ $(filter %.c,$^)

$(O)/fuzz_trace: fuzz_trace.c $(READERS) $(EXPLAIN) $(HEADERS) | $(O)
	clang $(SANITIZE) -fsanitize=fuzzer $(READER_FLAGS) -o $@ $(filter %.c,$^)

$(O):
	mkdir -p $@

.PHONY: all fuzz
