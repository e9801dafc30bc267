#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl record, which needs no module.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

# The header is true, and each r and f names a live block.
well_formed() {
	awk 'NR == 2 { ids = $1 } NR == 3 { ops = $1 } NR <= 4 { next }
	     $1 == "a" { bad += $2 in live || $2 >= ids; live[$2] }
	     $1 != "a" { bad += !($2 in live) } $1 == "f" { delete live[$2] }
	     END { exit bad || ops != NR - 4 }' "$1"
}

test_threads_a_fork_and_sigkill() {
	ends 137 'recorded 1 more process' hmmctl record -o trace -- "$here/recorded"
	well_formed trace
	well_formed trace.*
	same 4000 "$(grep -c '^a .* 1111$' trace)"
	same 4000 "$(grep -c '^r .* 2222$' trace)"
	same 'a3333 a5555 r6666' "$(awk '$3 ~ /^(3333|4444|5555|6666)$/ { print $1 $3 }' trace | xargs)"
	same 'a 0 4444' "$(tail -n +5 trace.*)"
}

test_the_program_keeps_its_input_output_and_status() {
	same HELLO "$(echo hello | hmmctl record -o trace --no-children sh -c 'tr a-z A-Z')"
	same trace "$(echo trace*)"
	ends 7 recorded hmmctl record -o trace env sh -c 'exit 7'
	well_formed trace
}

test_an_old_trace_survives_a_failure() {
	echo 'a 0 1' >trace
	ends 127 'cannot run' hmmctl record -o trace ./absent
	same 'a 0 1' "$(cat trace)"
	ends 1 'static' hmmctl record -o new "$here/../heap/abi_test32"
	[ ! -e new ]
	ends 1 'cannot write' hmmctl record -o no/folder true
}

# shellcheck disable=SC2016
test_limits_that_the_program_sets() {
	hmmctl record -o trace sh -c 'ulimit -v 500000; exec "$0"' "$here/recorded" || :
	same 4000 "$(grep -c '^a .* 1111$' trace)"
	ends 137 'cut short' sh -c 'ulimit -f 256; exec hmmctl record -o short "$0"' "$here/recorded"
	well_formed short
}

test_a_trace_can_go_down_a_pipe() {
	mkdir logs
	TMPDIR=logs hmmctl record -o /dev/stdout sh -c 'true | true; :' | cat >trace
	well_formed trace
	rmdir logs
}

run_tests without-module
