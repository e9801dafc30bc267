#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Messages as users meet them: hmmctl publish and subscribe, --heap, and the examples.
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

test_the_examples() {
	local readers=() name
	"$here/consumer" >c &
	readers+=($!)
	LD_LIBRARY_PATH=$(dirname "$(command -v hmmctl)")/../lib python3 -S "$here/consumer.py" >py &
	readers+=($!)
	wait_until counts subscribers 2 frames
	"$here/producer"
	wait_until counts live_blocks 0 frames
	kill "${readers[@]}"
	rm /dev/shm/hmm.frames
	# The producer does not wait for a reader that falls behind by more than its inbox holds.
	for name in c py; do
		same "$(seq -f 'frame %g' 16)" "$(head -n 16 $name)"
		sort -cu -k 2n $name
	done
}

run_tests
