# SPDX-License-Identifier: GPL-2.0 OR MIT
# Full recordings: hmmctl record --full, explain, and their replay.

TEST_GEN_FILES := habits habits-symbols habits-stripped habits-apart habits.debug \
		  index index-symbols plugin-one.so plugin-two.so bare.so
TEST_FILES := figures.sh programs ../hmmctl/inputs/full.rec

include ../lib/subject.mk

# The compiler must not reason their calls away.
RECORDED = -fno-builtin -Wl,--enable-new-dtags,-rpath,'$$ORIGIN' -o $@ $<

$(OUTPUT)/habits: programs/habits.c
	$(CC) $(CFLAGS) $(RECORDED)

$(OUTPUT)/index: programs/index.cc
	$(CXX) -std=c++17 -O2 -g -Wall -Wextra -Werror $(RECORDED)

$(OUTPUT)/plugin-%.so: programs/plugin.c
	$(CC) $(CFLAGS) -shared -fPIC -DNAME=$* $(RECORDED)

$(OUTPUT)/bare.so: ../hmmctl/programs/student.c
	$(CC) -O1 -shared -fPIC -DMISTAKE=none $(RECORDED)

$(OUTPUT)/%-symbols: $(OUTPUT)/%
	objcopy --strip-debug $< $@

$(OUTPUT)/habits-stripped: $(OUTPUT)/habits
	objcopy --strip-all $< $@

$(OUTPUT)/habits.debug: $(OUTPUT)/habits
	objcopy --only-keep-debug $< $@

$(OUTPUT)/habits-apart: $(OUTPUT)/habits $(OUTPUT)/habits.debug
	objcopy --strip-all --add-gnu-debuglink=$<.debug $< $@
