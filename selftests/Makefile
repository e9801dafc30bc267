# SPDX-License-Identifier: GPL-2.0 OR MIT
# The kselftests, a folder for each subject.  "make suite" installs them, with the kernel's
# runner, under build/kselftest.

include lib/common.mk

SUBJECTS := $(patsubst %/Makefile,%,$(shell grep -l lib/subject.mk */Makefile))
# A guest of another architecture has no interpreter, and so runs only the tests in C.
ifdef CROSS_COMPILE
SUBJECTS := $(foreach subject,$(SUBJECTS),$(if $(wildcard $(subject)/*_test.c),$(subject)))
endif

all install: %: $(addprefix %-,$(SUBJECTS))

$(SUBJECTS:%=all-%): all-%: $(HELPERS)
	$(MAKE) -C $*

$(SUBJECTS:%=install-%): install-%: $(HELPERS)
	$(MAKE) -C $* install

$(HELPERS): $(patsubst lib/%.c,$(BUILD)/lib/%.o,$(wildcard lib/*.c))
	$(AR) rcs $@ $^

$(BUILD)/lib/%.o: lib/%.c $(LOCAL_HDRS)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) -D_GNU_SOURCE= -c -o $@ $<

suite: install
	rsync -a $(KSELFTEST)/kselftest $(KSELFTEST)/run_kselftest.sh $(SUITE)
	for subject in $(SUBJECTS); do \
		$(MAKE) -s -C $$subject emit_tests COLLECTION=$$subject; \
	done >$(BUILD)/kselftest-list.txt
	rsync -c $(BUILD)/kselftest-list.txt $(SUITE)

.PHONY: all install suite $(SUBJECTS:%=all-%) $(SUBJECTS:%=install-%)
