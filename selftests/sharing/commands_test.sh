#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Messages as users meet them: the commands of hmmctl, --heap, and the examples.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

# wait_until COMMAND...
wait_until() {
	local tries=0
	until "$@" 2>/dev/null; do
		((++tries < 1200))
		sleep 0.1
	done
}

# counts KEY NUMBER NAME
counts() {
	[ "$(hmmctl stats --heap "$3" --json | json "$1")" = "$2" ]
}

test_a_slow_reader_gets_every_byte_too() {
	local fast slow
	head -c 300001 /dev/urandom >input
	hmmctl subscribe ./name --count 101 >fast 2>fast.log &
	fast=$!
	hmmctl subscribe ./name --count 101 >slow 2>slow.log &
	slow=$!
	wait_until grep -qx ready slow.log
	kill -STOP $slow
	hmmctl publish ./name --size 3000 --wait 2 <input &
	wait_until counts message_blocks 16 ./name
	hmmctl stats --heap ./name | grep -E "^ *[0-9]+ +0 +0 +$slow +hmmctl +yes +16 +48128 +0 +0 +0"
	hmmctl list --blocks --heap ./name | grep -c message | grep -x 16
	hmmctl map --heap ./name | grep 'live blocks'
	same ok "$(hmmctl check --heap ./name)"
	hmmctl heaps | grep "$slow .*$PWD/name\$"
	kill -CONT $slow
	wait $! && wait $fast && wait $slow
	cmp input fast && cmp input slow
	same ready "$(cat fast.log)"
	ends 1 'no heap has that name' hmmctl stats --heap ./name
}

test_a_whole_input_is_one_message() {
	head -c 3000000 /dev/urandom >input
	hmmctl subscribe selftest --count 2 >output &
	hmmctl publish selftest --wait 1 </dev/null
	hmmctl heaps | grep ' selftest$'
	cat <input | hmmctl publish selftest
	wait $!
	cmp input output
	rm /dev/shm/hmm.selftest
}

test_mistakes_are_explained() {
	ends 2 'name is empty' hmmctl subscribe ''
	ends 2 'too long' hmmctl publish "$(printf '%0300d' 0)"
	ends 2 'at least 1' hmmctl publish ./name --size 0
	ends 1 'not an ordinary file' hmmctl subscribe /dev/null
	ends 0 'reached no subscriber' hmmctl publish ./name
}

test_the_latest_subscriber_holds_no_publisher_up() {
	hmmctl subscribe ./name --latest --until-end >output 2>log &
	wait_until grep -qx ready log
	kill -STOP $!
	seq -w 100 | hmmctl publish ./name --size 4
	kill -CONT $!
	wait $!
	same '100 ready' "$(cat output log | xargs)"
}

test_until_end_waits_for_every_publisher_that_it_has_heard() {
	local reader first
	mkfifo pipe
	hmmctl subscribe ./name --until-end >output &
	reader=$!
	hmmctl publish ./name --size 2 --wait 1 <pipe &
	first=$!
	exec 3>pipe
	echo a >&3
	wait_until grep -q a output
	echo b | hmmctl publish ./name
	echo c >&3
	wait_until grep -q c output
	kill -KILL $first
	wait $reader
	same 'a b c' "$(xargs <output)"
}

test_a_late_subscriber_gets_the_retained_message() {
	ends 0 'ends with the heap' hmmctl publish ./name --retain
	hmmctl subscribe ./name >/dev/null 2>log &
	wait_until grep -qx ready log
	seq 5 | hmmctl publish ./name --size 2 --retain
	same 5 "$(hmmctl subscribe ./name --until-end)"
	kill $!
}

test_a_job_waits_for_its_server() {
	local early
	echo early | hmmctl submit ./name >output &
	early=$!
	wait_until counts jobs 1 ./name
	hmmctl serve ./name -- tr a-z A-Z 2>log &
	wait $early
	same 'EARLY ready' "$(cat output log | xargs)"
	same '' "$(hmmctl submit ./name)"
	kill $!
	hmmctl serve ./other -- cat &
	head -c 3000000 /dev/urandom >input
	hmmctl submit ./other <input >output
	cmp input output
	wait_until counts live_blocks 0 ./other
	kill $!
}

test_a_command_that_fails_is_run_once() {
	hmmctl serve ./name -- sh -c 'echo run >>runs; echo partly; exit 3' &
	ends 1 'failed with status 3' hmmctl submit ./name
	same 'partly run' "$(cat stdout runs | xargs)"
	kill $!
	ends 127 'cannot run no-such' hmmctl serve ./name -- no-such
	ends 127 'cannot run /' hmmctl serve ./name -- /
	ends 2 'expected' hmmctl serve ./name --
}

test_a_job_outlives_two_servers_but_not_three() {
	local deaths
	for deaths in 2 3; do
		: >runs
		for _ in 1 2 3; do
			# shellcheck disable=SC2016 # the inner shell expands these
			hmmctl serve "./$deaths" -- sh -c \
				'echo >>runs; [ "$(wc -l <runs)" -gt "$0" ] || kill -KILL $PPID; cat' \
				$deaths &
		done
		if [ $deaths = 2 ]; then
			same job "$(echo job | hmmctl submit ./2)"
		else
			ends 1 'the job has failed' hmmctl submit ./3
		fi
		same 3 "$(wc -l <runs)"
	done
	jobs -pr | xargs -r kill
}

test_what_can_never_have_room_is_not_waited_for() {
	local cap=/sys/module/hmm/parameters/cap old first
	old=$(cat $cap)
	# shellcheck disable=SC2064 # the values are wanted as they are now
	trap "echo $old >$cap; jobs -pr | xargs -r kill" EXIT
	for _ in 1 2; do
		hmmctl serve ./name -- head -c 40000000 /dev/zero &
	done
	wait_until counts workers 2 ./name
	echo kept | hmmctl publish ./name --retain
	echo 16M >$cap
	hmmctl submit ./name 2>log &
	first=$!
	ends 1 'command failed' hmmctl submit ./name
	ends 1 '' wait $first
	truncate -s 40M input
	ends 1 'no room for a message' hmmctl publish ./name <input

	# Nor is a stopped reader that has next to nothing.
	hmmctl subscribe ./name >output &
	wait_until grep -q kept output
	kill -STOP $!
	echo unread | hmmctl publish ./name
	ends 1 'command failed' hmmctl submit ./name
	kill -CONT $!

	# Nor one for the newest, whatever it has in hand.
	mkfifo unread
	hmmctl subscribe ./other --latest 1<>unread &
	head -c 1000000 /dev/zero | hmmctl publish ./other --size 1000000 --wait 1
	ends 1 'no room for a message' hmmctl publish ./other <input
}

test_a_server_needs_no_standard_descriptors() {
	hmmctl serve ./name -- cat <&- >&- 2>&- &
	same job "$(echo job | hmmctl submit ./name)"
	kill $!
	ends 1 'cannot read standard input' hmmctl publish ./name <&-
}

test_the_camera_example() {
	"$here/viewer" >output &
	wait_until counts subscribers 1 frames
	"$here/camera"
	wait $!
	rm /dev/shm/hmm.frames
	same 'frame 100 the camera has gone' "$(tail -n 2 output | xargs)"
	grep frame output | sort -cu -k 2n
}

test_the_pool_example() {
	"$here/worker" &
	same "$(seq 10 | awk '{ print $1 ": " $1 * $1 }')" "$("$here/submitter")"
	kill $!
	rm /dev/shm/hmm.squares
}

test_the_service_example() {
	local client
	"$here/client" >output &
	client=$!
	"$here/server" &
	wait_until grep -q 'request 3' output
	kill -KILL $!
	wait $client
	rm /dev/shm/hmm.counter
	same 'the server has gone' "$(tail -n 1 output)"
}

run_tests
