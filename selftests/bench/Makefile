# SPDX-License-Identifier: GPL-2.0 OR MIT
# The benchmark's programs; ./run builds its module and drives them.

include ../engine/host.mk

O := $(TOP)/build/bench
CFLAGS := $(WARNINGS) -Wno-missing-field-initializers -O2 -g $(READER_FLAGS) -I../lib
IN_GUEST := $(addprefix $(O)/,calls mallocs patterns scale spend threads traces)

all: $(O)/native $(O)/messages $(O)/streams $(O)/waits $(IN_GUEST)

# The kernel is built without vector registers.  With them, gcc moves a block's two words through
# the stack, and the load stalls on the stores.
$(O)/native: native.c ../engine/host.c ../lib/model.c $(ENGINE) $(O)/workload.o $(HEADERS)
	$(CC) $(CFLAGS) $(ENGINE_FLAGS) -fno-tree-vectorize -I../engine -o $@ $(filter %.c %.o,$^)

$(O)/workload.o: workload.c $(READERS) $(HEADERS)
	mkdir -p $(O)
	$(CC) $(CFLAGS) -r -o $@ $(filter %.c,$^)

# A malloc whose block is freed at once must still be called.
$(IN_GUEST): $(O)/%: %.c ../lib/dice.c ../lib/util.c $(O)/workload.o $(TOP)/build/lib/libhmm.a
	$(CC) $(CFLAGS) -fno-builtin-malloc -fno-builtin-free -o $@ $^

$(O)/waits: waits.c ../lib/util.c $(TOP)/build/lib/libhmm.a $(HEADERS)
	mkdir -p $(O)
	$(CC) $(CFLAGS) -o $@ $(filter-out %.h,$^)

$(O)/util.o: ../lib/util.c $(HEADERS)
	mkdir -p $(O)
	$(CC) $(CFLAGS) -c -o $@ $<

# Its headers are in a folder that is named after its version.
$(O)/streams: EXTRA := $(addprefix -isystem ,$(wildcard /usr/include/iceoryx/v*)) -liceoryx_binding_c
$(O)/messages $(O)/streams: $(O)/%: %.cc rounds.hh $(O)/util.o $(TOP)/build/lib/libhmm.a $(HEADERS)
	$(CXX) -std=gnu++17 $(filter-out -std=%,$(CFLAGS)) -o $@ $(filter %.cc %.o %.a,$^) $(EXTRA)

.PHONY: all
