#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl grade on allocators with each course's interface, sound and with one mistake each.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

files=$here/allocators

# values KEY...: those of each row of the JSON in the file stdout, a row a line.
values() {
	KEYS=$* perl -MJSON::PP -0ne 'for $row (@{decode_json($_)}) {
		print join(":", map { $row->{$_} // "-" } split " ", $ENV{KEYS}), "\n" }' stdout
}

# at FUNCTION REMARK: the place of the line of tags.h that ends in that comment.
at() {
	echo "$1 (tags.h:$(grep -n "/\* $2 \*/$" "$files/tags.h" | cut -d : -f 1))"
}

# passes ARGUMENT...: on the short cases and the five programs.
passes() {
	ends 0 '' hmmctl grade --json "$@"
	same ok "$(values verdict | sort -u)"
	same 'bash cc1 perl python sqlite' "$(values trace | grep -v ^case: | xargs)"
	values utilisation ops_per_second glibc_ops_per_second |
		awk -F : '!($1 > 0 && $1 < 1 && $2 > 1000 && $3 > 1000) { print; exit 1 }'
	same 'stderr stdout' "$(echo *)"
}

# caught MISTAKE FILE: a short case fails, and the trace that is saved fails alike.  Leaves the
# first such row's case, verdict and place in $found.
caught() {
	local saved verdict
	ends 1 '' hmmctl grade --json -DMISTAKE="$1" "$files/$2"
	found=$(values trace verdict where | grep -m 1 -v ':ok:')
	[[ $found =~ ^case:[a-z-]+:([a-z]+):[a-z_]+\ \([a-z0-9]+\.[ch]:[0-9]+\)$ ]]
	verdict=${BASH_REMATCH[1]}
	saved=$(values saved | grep -m 1 rep)
	[ "$(wc -l <"$saved")" -le 12 ]
	ends 1 '' sh -c "$(grep -m 1 -o 'hmmctl grade .*' stderr) --json"
	same "$saved:$verdict" "$(values trace verdict)"
}

test_each_interface_is_known() {
	passes "$files/lab32.c"
	passes "$files/lab64.c"
	passes "$files/cs107.c"
	passes "$files/cs107.c" -DBY_PAGES
	passes "$files/plain.c"
}

test_pointers_of_4_bytes() {
	[ "$(uname -m)" = x86_64 ] || return 0
	passes "$files/lab32.c" -DWHOLE_POINTERS
	grep 'built with -m32' stderr
	CFLAGS=-m64 ends 1 '' hmmctl grade "$files/lab32.c" -DWHOLE_POINTERS
	ends 1 '' hmmctl grade "$files/lab32.c" -DWHOLE_POINTERS -DMISTAKE=scribbles
	grep -F "corrupt in $(at give_back scribbles)" stdout
}

test_waste_is_no_fault() {
	passes "$files/plain.c" -DMISTAKE=never_frees
	ends 0 '' hmmctl grade "$files/plain.c" -DMISTAKE=no_merging
	grep -x '14 of 14 short cases pass.' stdout
}

test_the_short_cases_catch_broken_lists_and_tags() {
	local mistake
	for mistake in merged_stays_listed stale_prev no_room_for_footer tiny_remainder \
		short_growth; do
		caught $mistake plain.c
		caught $mistake lab64.c
	done
}

test_a_fault_has_its_source_line() {
	local mistake expected found
	while IFS='|' read -r mistake expected; do
		caught "$mistake" plain.c
		# Only x86 has the single step that finds who has written a byte.
		[[ $(uname -m) != x86_64 && $expected =~ corrupt|overread ]] ||
			same "$expected" "${found#case:*:}"
	done <<-EOF
		frees_null|crash:$(at merge 'reads the header')
		asserts|crash:$(at take asserts)
		loops|hang:$(at take loops)
		scribbles|corrupt:$(at give_back scribbles)
		copies_old_size|corrupt:$(at resize copies)
		copies_new_size|overread:$(at resize copies)
	EOF
	caught copies_less cs107.c
	[[ $found = case:realloc-shrink:corrupt:myrealloc\ * ]]
	caught gives_up lab32.c
	[[ $found = case:large:null:mm_malloc\ * ]]
}

test_each_course_has_its_own_rules() {
	ends 1 '' hmmctl grade "$files/lab64.c" -DALIGN=8
	grep 'not aligned to 16' stdout
	rm ./*.rep
	passes "$files/lab64.c" -DALIGN=8 --align 8
	passes "$files/lab32.c" -DMISTAKE=frees_null
	grep 'free(NULL) fails in merge .* allows that' stderr
	caught frees_null cs107.c

	cp "$files"/{lab32.c,tags.h} .
	echo '#define ALIGNMENT 16' >config.h
	ends 1 '' hmmctl grade lab32.c
	grep 'not aligned to 16' stdout
}

test_the_start_is_checked() {
	caught list_not_reset lab32.c
	grep 'started a second time' stderr
	ends 1 '' hmmctl grade --json "$files/lab64.c" -DMISTAKE=no_start
	same init:- "$(values verdict line | sort -u)"
	ends 1 'stuck while the allocator was starting' hmmctl grade --json "$files/cs107.c" \
		-DMISTAKE=endless_start
}

# The heap has 8 or 16 bytes of its own, and then grows by 4096.  CS107 counts up to the block's end.
test_utilisation_is_the_courses() {
	printf 'a 0 1000\na 1 1052\nf 0\n' >trace
	ends 0 '' hmmctl grade --json "$files/lab32.c" trace
	same 0.5 "$(values utilisation)"
	ends 0 '' hmmctl grade --json "$files/plain.c" trace
	same "$(perl -e 'printf "%.10g", 2052 / 4112')" "$(values utilisation)"
	ends 0 '' hmmctl grade --json "$files/cs107.c" trace
	same "$(perl -e 'printf "%.10g", 2052 / (8 + 1008 + 1052)')" "$(values utilisation)"
}

test_a_long_trace_is_cut_down_and_nothing_is_overwritten() {
	{ seq -f 'a %g 24' 20000 && printf 'a 0 4000\nf 7\nr 0 24\n'; } >long
	echo mine >plain-corrupt.rep
	for _ in once twice; do
		ends 1 '' hmmctl grade --json "$files/plain.c" -DMISTAKE=copies_old_size long
		same long:corrupt:20003:plain-corrupt-2.rep "$(values trace verdict line saved)"
	done
	[ "$(wc -l <plain-corrupt-2.rep)" -le 12 ]
	same mine "$(cat plain-corrupt.rep)"
}

test_headers_and_sources_beside_it() {
	mkdir 'my lab'
	echo 'a 0 8' >trace
	echo 'extern _Alignas(16) char arena[64];' >'my lab/mm.h'
	echo '_Alignas(16) char arena[64];' >'my lab/arena.c'
	printf '%s\n' '#include "mm.h"' 'void *my_malloc(long n) { return arena; }' \
		'void my_free(void *p) {}' >'my lab/mine.c'
	ends 2 "undefined reference to .arena'" hmmctl grade 'my lab/mine.c' trace
	ends 0 'no realloc' hmmctl grade 'my lab/mine.c' 'my lab/arena.c' trace
	grep 'plain my_malloc' stdout
}

test_a_block_must_lie_in_the_heap() {
	echo 'a 0 8' >trace
	echo '#error "the driver stands in for this"' >memlib.c
	printf '%s\n' '#include <stdlib.h>' 'int mm_init(void) { return 0; }' \
		'void *mm_malloc(size_t n) { return malloc(n); }' 'void mm_free(void *p) {}' >mm.c
	ends 1 '' hmmctl grade --json mm.c memlib.c trace
	same 'outside:mm_malloc (mm.c:3)' "$(values verdict where)"
	echo 'void *mem_sbrk(int n) { return malloc(n); }' >>mm.c
	ends 0 '' hmmctl grade mm.c trace
}

test_what_cannot_be_graded() {
	echo 'int mm_init(void) { return 0 }' >typo.c
	ends 2 '^typo.c:1:[0-9]+: error: expected' hmmctl grade typo.c
	echo 'int mm_init(void) { return 0; }' >half.c
	ends 2 'has mm_init, but no mm_malloc' hmmctl grade half.c
	echo 'int other;' >other.c
	ends 2 'defines no allocator' hmmctl grade other.c
	ends 2 'cannot read the allocator absent.c' hmmctl grade absent.c
	ends 2 'not a .c file' hmmctl grade mine.so
	echo 'a 0 x' >trace
	ends 2 'line 1' hmmctl grade "$files/plain.c" trace
	CC=absent-cc ends 1 'needs absent-cc' hmmctl grade "$files/plain.c"
}

test_compare_takes_a_source() {
	seq -f 'a %g 1000' 1000 >trace
	ends 0 '' hmmctl compare trace --json --against "glibc,$files/lab32.c,$files/cs107.c"
	values verdict resident | tail -n 3 |
		awk -F : '$1 != "ok" || $2 < 1000000 || $2 > 1200000 { print; exit 1 }'
}

run_tests without-module
