# SPDX-License-Identifier: GPL-2.0 OR MIT
# The libraries and tools.  $(O) is laid out like an installation, with bin and
# lib, so hmmctl finds its libraries in the same way in both.

O ?= ../build
VERSION := $(shell sed -n 's/^MODULE_VERSION("\(.*\)");/\1/p' ../module/main.c)
SONAME := libhmm.so.1

CFLAGS ?= -O2 -g
override CFLAGS += -std=gnu11 -Wall -Wextra -Werror -fPIC -fvisibility=hidden
override CPPFLAGS += -D_GNU_SOURCE -DHMM_VERSION='"$(VERSION)"' -I../uapi -Ilibhmm -Icommon -MMD -MP

objects = $(patsubst %.c,$(O)/obj/%.o,$(wildcard $(1)))
ARCHIVES := $(O)/obj/common.a $(O)/lib/libhmm.a
EXAMPLES := $(patsubst %.c,$(O)/%,$(wildcard examples/*.c))

# What hmmctl grade brings: its traces, and the sources that it compiles with a student's.
DRIVER := $(wildcard driver/build driver/*.[ch] driver/include/*.h) \
	  $(filter-out %/main.c,$(wildcard trial/*.[ch])) hmmctl/replay/spool.h hmmctl/trace/trace.h
in_driver = $(O)/lib/hmm/driver/$(patsubst $(firstword $(subst /, ,$(1)))/%,%,$(1))
COURSE := $(foreach file,$(DRIVER),$(call in_driver,$(file))) \
	  $(patsubst ../selftests/%,$(O)/lib/hmm/%,$(wildcard ../selftests/traces/*.rep.gz))

all: $(O)/bin/hmmctl $(O)/lib/libhmm.a $(O)/lib/libhmm.so $(O)/lib/hmm/libhmm-malloc.so \
     $(O)/lib/hmm/libhmm-record.so $(O)/lib/hmm/hmm-trial $(EXAMPLES) $(COURSE)

# A guest of another architecture has no Python.
ifndef CROSS_COMPILE
all: python
endif

python:
	@$(MAKE) -s -C python O=$(abspath $(O))

$(O)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

define link
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(1)
endef

$(O)/lib/libhmm.a: $(call objects,libhmm/*.c)
$(O)/obj/common.a: $(call objects,common/*.c)
$(O)/lib/libhmm.a $(O)/obj/common.a:
	@mkdir -p $(@D)
	$(RM) $@
	$(AR) rcs $@ $^

$(O)/lib/$(SONAME): $(call objects,libhmm/*.c)
	$(call link,-shared -Xlinker -soname=$(SONAME))

$(O)/lib/libhmm.so: $(O)/lib/$(SONAME)
	ln -sf $(SONAME) $@

$(O)/obj/hmmctl/%.o $(O)/obj/trial/%.o: override CPPFLAGS += -Ihmmctl -Itrial -Idriver
# The assembler embeds these, which the compiler's list of dependencies does not show.
$(call objects,hmmctl/pages/*.c): $(wildcard hmmctl/pages/web/*)
$(O)/bin/hmmctl: $(call objects,hmmctl/*.c hmmctl/*/*.c) $(ARCHIVES)
	$(call link)

# Every call must reach the allocator on trial, and be bound before its memory is counted.
$(O)/obj/trial/%.o: override CFLAGS += -fno-builtin
$(O)/lib/hmm/hmm-trial: $(call objects,trial/*.c)
	$(call link,-z now)

# The compiler must not turn one of malloc's relatives into a call to another.
$(O)/obj/preload/%.o: override CFLAGS += -fno-builtin-malloc -ftls-model=initial-exec
# C++ exceptions pass through the recorder's operator new, and its dlopen must end in a jump.
$(O)/obj/preload/record/new.o: override CFLAGS += -fexceptions
$(O)/obj/preload/record/blind.o: override CFLAGS += -O2 -foptimize-sibling-calls
PRELOAD := -shared -Wl,--exclude-libs,ALL,-z,now,-Bsymbolic-functions

# Its fork handlers must be the first to be registered, so that they take its lock last.
# Two mappings fewer make the start of every small program cheaper.
$(O)/lib/hmm/libhmm-malloc.so: $(call objects,preload/malloc/*.c) $(ARCHIVES)
	$(call link,$(PRELOAD) -z initfirst -z noseparate-code)

$(O)/lib/hmm/libhmm-record.so: $(call objects,preload/record/*.c) $(ARCHIVES)
	$(call link,$(PRELOAD))

$(foreach file,$(DRIVER),$(eval $(call in_driver,$(file)): $(file); install -Dm644 $$< $$@))

$(O)/lib/hmm/traces/%: ../selftests/traces/%
	install -Dm644 $< $@

$(O)/examples/%: $(O)/obj/examples/%.o $(O)/lib/libhmm.a
	$(call link)

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)

.PHONY: all python
.SECONDARY:
