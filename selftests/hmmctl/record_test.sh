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

# blocks SIZE FILE...: how many are allocated.
blocks() {
	awk -v size="$1" '$1 == "a" && $3 == size { count++ } END { print count + 0 }' "${@:2}"
}

test_threads_a_fork_and_sigkill() {
	ends 137 'recorded 1 more process' hmmctl record -o trace -- "$here/threads"
	well_formed trace
	well_formed trace.*
	same 4000 "$(grep -c '^a .* 1111$' trace)"
	same 4000 "$(grep -c '^r .* 2222$' trace)"
	same 'a3333 a5555 r6666' "$(awk '$3 ~ /^(3333|4444|5555|6666)$/ { print $1 $3 }' trace | xargs)"
	same 'a 0 3333 f 0 4444' "$(awk '$2 == 0 && NR > 4; END { print $3 }' trace.* | xargs)"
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
	ends 1 'nothing recorded' hmmctl record -o trace "$here/family-static"
	same 'a 0 1' "$(cat trace)"
	ends 1 'another machine' hmmctl record -o new "$here/../heap/abi_test32"
	[ ! -e new ]
	ends 1 'cannot write' hmmctl record -o no/folder true
}

# shellcheck disable=SC2016
test_a_recording_that_lacks_calls_goes_beside_an_earlier_one() {
	local before
	hmmctl record -o trace "$here/family" daemon
	before=$(cksum trace trace.*)
	ends 1 'operations in trace-partial' hmmctl record -o trace env "$here/family-static"
	well_formed trace-partial
	ends 1 'trace stays as it was' \
		hmmctl record -o trace sh -c '"$0"; "$0-static"; :' "$here/family"
	same 5 "$(blocks 4321 trace-partial.*)"
	echo notes >trace-partial
	ends 1 'in trace-partial-partial' hmmctl record -o trace env "$here/family-static"
	same "$before notes" "$(cksum trace trace.*) $(cat trace-partial)"
	ends 1 'operations in trace$' hmmctl record -o trace --force env "$here/family-static"
	same 'trace.*' "$(echo trace.*)"
}

# shellcheck disable=SC2016
test_limits_that_the_program_sets() {
	hmmctl record -o trace sh -c 'ulimit -v 500000; exec "$0"' "$here/threads" || :
	same 4000 "$(grep -c '^a .* 1111$' trace)"
	ends 137 'cut short' sh -c 'ulimit -f 512; exec hmmctl record -o short "$0"' "$here/threads"
	well_formed short
}

test_a_trace_can_go_down_a_pipe() {
	hmmctl record -o /dev/stdout sh -c 'echo noise | cat; :' 2>stderr | cat >trace
	well_formed trace
	grep 'left out . more process' stderr
	ends 0 noise hmmctl record -o - echo noise
	well_formed stdout
	[ ! -e - ]
	# The reader is a child of hmmctl's process, and ends only after it.
	bash -c 'exec hmmctl record -o new "$0" 3> >(cat)' "$here/family"
	same 5 "$(blocks 4321 new)"
}

test_a_daemon_is_followed() {
	ends 0 'longest is trace\.[0-9]+, of .*family' hmmctl record -o trace "$here/family" daemon
	well_formed trace.*
	same '1 20' "$(blocks 10 trace.*) $(blocks 999 trace.*)"
}

# serve SIGNAL: signal hmmctl while it records a daemon, and see that the daemon can go on.
serve() {
	local recorder line
	mkdir logs
	mkfifo go said errors
	TMPDIR=logs hmmctl record -o trace "$here/family" serve go >said 2>errors &
	recorder=$!
	exec 3<said 4<errors
	read -r line <&3
	read -r line <&4
	kill "-$1" $recorder
	status=0
	wait $recorder || status=$?
	: >go
	[[ $line = *'until Ctrl-C' ]]
	read -r line <&3
	same 'done' "$line"
	rmdir logs
	rm go said errors
}

test_ctrl_c_keeps_what_there_is() {
	serve INT
	same 0 $status
	well_formed trace.*
	same '20 0' "$(blocks 999 trace.*) $(blocks 888 trace.*)"
	grep 'still run' <&4
}

test_a_killed_recorder_leaves_nothing() {
	echo 'a 0 1' >trace
	serve KILL
	same 'trace a 0 1' "$(ls -A) $(cat trace)"
}

test_a_child_starts_with_the_heap_that_it_inherits() {
	local child grandchild
	hmmctl record -o trace "$here/family" inherit
	grandchild=$(grep -l '^r ' trace.*)
	child=$(grep -L '^r ' trace.*)
	well_formed "$child"
	well_formed "$grandchild"
	same '1 100 150 1000000' "$(head -n 4 "$child" | xargs)"
	same '100 50' "$(blocks 10000 "$child") $(grep -c ^f "$child")"
	same '1 50 51 510000 r 10 20000' "$(sed -n '1,4p;$p' "$grandchild" | xargs)"
}

test_programs_are_followed_through_exec() {
	hmmctl record -o spawned "$here/family" spawn "$here/family"
	same '1 5 5 21605' "$(head -n 4 spawned.* | xargs)"
	ends 0 '' hmmctl record -o closed "$here/family" close-and-exec "$here/family"
	same 5 "$(blocks 4321 closed)"
	ends 0 '' hmmctl record -o failed sh -c './absent; :'
	same 0 "$(grep -cE 'missing|warning' stderr)"
}

test_every_new_and_delete_is_recorded_once() {
	local program
	for program in operators operators-jemalloc loader; do
		ends 0 '' hmmctl record -o trace "$here/$program"
		same 1 "$(wc -l <stderr)"
		well_formed trace
		same 1000 "$(blocks 4321 trace)"
		# Each of these is freed by the next line.
		same "$(echo {1001..1013})" "$(awk '$0 == "f " id { print size }
			{ id = $1 == "a" && $3 > 1000 && $3 < 1014 ? $2 : "none"; size = $3 }
			' trace | xargs)"
	done
}

test_an_allocator_with_its_own_strdup() {
	ends 0 '' env LD_PRELOAD=libmimalloc.so hmmctl record -o trace "$here/family" copy four
	same 1 "$(wc -l <stderr)"
	same 'a5 r100 f' "$(tail -n 3 trace | awk '{ print $1 $3 }' | xargs)"
}

# shellcheck disable=SC2016
test_beside_other_preloads() {
	local library
	export UID_WRAPPER=1 FAKETIME='2001-01-01 00:00:00' FAKETIME_FAKEPID=77
	for library in "$here/hooks.so" /usr/lib*/{,*/}faketime/libfaketime.so.1 \
		libuid_wrapper.so libsocket_wrapper.so libumockdev-preload.so.0; do
		[[ $library != /* || -e $library ]] || continue
		ends 0 '' hmmctl record -o trace \
			sh -c 'LD_PRELOAD=$LD_PRELOAD:$0 exec "$1"' "$library" "$here/family"
		same 1 "$(wc -l <stderr)"
		same '5 0' "$(blocks 4321 trace) $(blocks 7777 trace)"
	done
}

test_calls_that_cannot_be_seen_are_named() {
	ends 1 'operators.so .*RTLD_DEEPBIND.*valgrind' hmmctl record -o trace "$here/loader" deep
	ends 1 'operators.so .*dlmopen' hmmctl record -o trace "$here/loader" apart
	install -o 65534 -m 4755 "$here/family" privileged
	ends 1 'privileged is set-user-ID' hmmctl record -o trace ./privileged
	ends 1 'own_malloc has its own malloc' hmmctl record -o trace "$here/own_malloc"
	ends 1 'family-asan .*AddressSanitizer' hmmctl record -o trace "$here/family-asan"
	ends 1 'family-static is statically' hmmctl record -o trace env PATH="$here" family-static
	ends 1 'family-static is statically' \
		hmmctl record -o trace "$here/family" spawn "$here/family-static"
	ends 1 'family was started without LD_PRELOAD' hmmctl record -o trace env -i "$here/family"
	ends 1 'hidden_malloc has its own malloc' hmmctl record -o trace "$here/hidden_malloc"
	ends 1 'sh was started without LD_PRELOAD' hmmctl record -o trace "$here/indirect" system
	ends 1 'sh was started without LD_PRELOAD' hmmctl record -o trace "$here/indirect" popen
	ends 0 'indirect can call .* mallocx' hmmctl record -o trace "$here/indirect"
}

test_a_plugin_keeps_its_own_new() {
	hmmctl record -o trace "$here/loader" own
	same 1 "$(grep -c '^a [0-9]* 24$' trace)"
}

test_recording_again_removes_only_the_old_children() {
	local old
	hmmctl record -o trace "$here/family" daemon
	old=$(echo trace.*)
	cp "$old" trace.1
	echo notes >trace.2
	ends 0 'trace.1 is no part' hmmctl record -o trace "$here/family"
	same 'trace.1 trace.2' "$(echo trace.*)"
	hmmctl record -o trace --force "$here/family"
	same trace.2 "$(echo trace.*)"
}

# The guest's shared folder keeps times in whole seconds.
test_old_children_are_known_in_a_shared_folder() {
	shared=$(mktemp -d -p "${HMM_OUT:-.}")
	trap 'rm -r "$shared"' EXIT
	hmmctl record -o "$shared/trace" "$here/family" daemon
	hmmctl record -o "$shared/trace" "$here/family"
	same trace "$(ls -A "$shared")"
}

test_only_a_trace_is_overwritten() {
	echo 'int main;' >source.c
	ends 2 'not a malloc-lab trace.*--force' hmmctl record -o source.c touch ran
	same 'int main;' "$(cat source.c)"
	[ ! -e ran ]
	chmod 640 source.c
	ln -s source.c link
	hmmctl record -o link --force "$here/family"
	same '5 640 source.c' "$(blocks 4321 source.c) $(stat -c %a source.c) $(readlink link)"
	ends 1 'wrote result.new-' hmmctl record -o result sh -c 'echo 42 >result'
	same 42 "$(cat result)"
	well_formed result.new-*
	ends 1 'No space' hmmctl record -o /dev/full "$here/family"
}

run_tests without-module
