#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Replaying a full recording: alignments, threads, the real peak, and what is retained.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"
# shellcheck source=selftests/explain/figures.sh
. "$here/figures.sh"

# compare HABIT NUMBER ALLOCATORS: record it, and leave the table in the file "stdout".
compare() {
	hmmctl record --full -o rec "$here/habits" "$1" "$2"
	ends 0 '' hmmctl compare rec --json --preset compact --fit best --against "$3"
}

# cell ROW KEY
cell() {
	grep "\"preset\": \"$1\"" stdout | json "$2"
}

# near ROW: its peak is the program's, less some MiB of code, and nothing says otherwise.
near() {
	local real
	real=$(cell "$1" real_peak)
	between $((real - 6 * MIB)) $((real + 2 * MIB)) "$(cell "$1" resident)"
	same 0 "$(grep -c warning stderr)"
}

test_alignments_reach_a_real_allocator() {
	compare aligned 30 glibc
	if reuses_aligned_buffers; then
		between $MIB $((8 * MIB)) "$(cell glibc resident)"
		return
	fi
	between $((28 * MIB)) $((36 * MIB)) "$(cell glibc real_peak)"
	near glibc
	# A heap that aligns better uses the one buffer again.
	between $MIB $((3 * MIB)) "$(cell compact resident)"
	ends 0 'real peak was [23]... MiB: .* pinned or kept in the program.s own allocator' \
		hmmctl compare rec --preset compact --fit best
}

test_alignments_reach_the_designs() {
	local preset
	printf '%s\n' 'hmm-recording 2' 'pagesize 4096' 'a 0 8 0x10 0' 'a 1 100 0x1000 0 4096' \
		'a 2 8 0x2000 0 2' 'a 3 5000 0x10000 0 65536' 'f 1' 'a 4 8 0x100 0 256' end >rec
	for preset in classic compact implicit segregated; do
		same '0 0 0' "$(hmmctl replay rec --preset $preset --offsets --verify |
			xargs | awk '{ print $2 % 4096, $4 % 65536, $5 % 256 }')"
		# compare follows the break by itself, between its calls to the module.
		ends 0 '' hmmctl compare rec --json --preset $preset --fit first
		same "$(hmmctl replay rec --json --preset $preset --fit first | json peak_break)" \
			"$(cell $preset peak_break)"
		between 8192 $((8 * 4096)) "$(cell $preset resident)"
	done
	same $((2 * 131072)) "$(($(hmmctl replay rec --preset buddy --json | json peak_break) & -64))"
}

test_threads_get_their_arenas_and_leave_them() {
	compare arenas 100 glibc
	between $((23 * MIB)) $((34 * MIB)) "$(cell glibc real_peak)"
	near glibc
	compare one_arena 100 glibc
	between $((3 * MIB)) $((4 * MIB)) "$(cell glibc resident)"
}

test_the_real_peak_stands_beside_a_replay_that_is_far_from_it() {
	hmmctl record --full -o rec "$here/habits" untouched 0
	ends 0 'takes 512 MiB, but .* real peak was ([0-9]+ K|[1-4].. M)iB: .*untouched' \
		hmmctl replay rec --json --preset compact --limit 1G
	between $((MIB / 4)) $((5 * MIB)) "$(json real_peak <stdout)"
	hmmctl record --full -o rec "$here/habits" maps_only 64
	ends 0 'real peak was 6[3-9].. MiB: 64.. MiB of that was .* own mappings' \
		hmmctl compare rec --json --preset compact --fit best --against glibc
	between 0 $MIB "$(cell glibc resident)"
}

test_retained_is_what_stays_at_the_moment() {
	compare pinned 1000 glibc
	between $((8 * MIB)) $((9 * MIB)) "$(cell glibc retained)"
	between $((8 * MIB)) $((9 * MIB)) "$(cell compact retained)"
	compare mended 1000 glibc
	between $((8 * MIB)) $((9 * MIB)) "$(cell glibc resident)"
	between 0 $MIB "$(cell glibc retained)"
	# The program's malloc_trim is replayed.
	compare trimmed 1000 glibc
	between $((4 * MIB)) $((5 * MIB)) "$(cell glibc retained)"
	# Beside another trace, which has neither.
	echo 'a 0 8' >plain
	ends 0 '' hmmctl compare rec plain --csv --preset compact --fit best
	same 'retained,real_peak , ,' "$(sed 2d stdout | rev | cut -d , -f 1,2 | rev | xargs)"
}

test_an_allocator_that_lacks_calls_says_what_it_misses() {
	ends 0 'no posix_memalign' \
		hmmctl compare "$here/full.rec" --preset compact --fit best --against "$here/bare.so"
	grep 'one thread makes all calls' stderr
}

run_tests
