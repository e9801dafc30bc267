#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl's commands on MyHeap.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

test_alloc_write_read_free() {
	same 4 "$(hmmctl trim)"
	same 8 "$(hmmctl alloc 500)"
	same "508 5004 4496" "$(hmmctl list | awk '!/^#/ { print $1, $2, $3 }')"
	same "$(cat /sys/kernel/debug/hmm/myheap/blocks)" "$(hmmctl list --blocks)"
	hmmctl write 8 hello
	printf ' world' | hmmctl write 13
	same "hello world" "$(hmmctl read 8 11)"
	same 500 "$(hmmctl read 8 | wc -c)"
	same 1 "$(hmmctl stats --json | json live_blocks)"
	same 5004 "$(hmmctl stats --json | json break)"
	same 2048 "$(hmmctl alloc --align 2K --zero 1K)"
	hmmctl free 8 2048 0
	same 1 "$(hmmctl stats --json | json free_blocks)"
}

test_mistakes_are_named() {
	local block
	block=$(hmmctl alloc 12)
	ends 1 'only 12 bytes' hmmctl write "$block" 'thirteen bytes'
	ends 1 'only 12 bytes' hmmctl read "$block" 13
	ends 1 'past the break' hmmctl read 1G
	hmmctl free "$block"
	ends 1 'no live block' hmmctl free "$block"
	ends 1 'no live block' hmmctl read "$block"
	ends 1 'out of memory' hmmctl alloc 1G
	ends 2 'at least 1 byte' hmmctl alloc 0
	ends 2 'not a whole number' hmmctl alloc 12X
	ends 2 'not a whole number' hmmctl alloc 17179869184G
	ends 2 'first, best, worst, next or segregated' hmmctl fit good
	ends 2 'expected SIZE' hmmctl alloc
	ends 2 'unknown command' hmmctl allocate
	ends 1 'join the group hmm' setpriv --reuid 65534 "$(command -v hmmctl)" list
}

test_an_offset_that_cannot_be_printed_leaves_no_block() {
	ends 1 'cannot write' sh -c 'hmmctl alloc 100 >/dev/full'
	same 0 "$(hmmctl stats --json | json live_blocks)"
}

test_fit() {
	hmmctl fit best
	same best "$(hmmctl fit)"
	hmmctl fit first
}

test_check_names_damage() {
	local block
	block=$(hmmctl alloc 12)
	same ok "$(hmmctl check)"
	hmmctl write --force $((block - 4)) x
	ends 1 '' hmmctl check
	grep "offset $((block - 4)): the header holds 0x78, not 0xd" stdout
	ends 0 overwritten hmmctl free "$block"
	dmesg | grep "hmm: heap 0: the tag at offset $((block - 4))"
}

test_map() {
	printf 'a 0 28\na 1 28\na 2 12\nf 1\n' >trace
	same '          4 ####....##' "$(hmmctl map trace --preset compact | sed -n 2p)"
	hmmctl map | grep 'a cell is'
}

test_help_everywhere() {
	local command count=0
	for command in $(hmmctl --help | awk '/^  [a-z]/ { print $1 }'); do
		hmmctl "$command" --help | grep "^Usage: hmmctl $command"
		count=$((count + 1))
	done
	same 23 $count
	same "$(hmmctl --help)" "$(hmmctl help help)"
}

test_presets() {
	same 'preset classic ring stepped highsplit implicit explicit compact shared segregated buddy' \
		"$(hmmctl presets | awk '{ print $1 }' | xargs)"
}

test_examples() {
	same 'hello from offset 8' "$("$here/raw")"
	same $'best fit took the small hole\nfirst fit took the large hole' "$("$here/classic")"
}

test_exported_symbols() {
	local library
	for library in libhmm.so.1 hmm/libhmm-malloc.so; do
		nm -D --defined-only "$(dirname "$(command -v hmmctl)")/../lib/$library" |
			awk -v library="${library#*/}" '{ print library, $3 }'
	done | LC_ALL=C sort | diff - "$here/exports.txt"
}

run_tests
