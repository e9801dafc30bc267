#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl exercise gives the textbooks' answers, and names a mistake.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

# answer KEY ARGUMENT...: that value of each step, with "/" between the fits.
answer() {
	hmmctl exercise --json "${@:2}" | sed -En "s/^  \{\"fit.*/\//p; s/null/-/g
		s/.*\"$1\": ([-0-9]+).*/\1/p" | tail -n +2 | paste -sd ' '
}

test_five_holes() {
	local exercise=(--holes "100K,500K,200K,300K,600K" 212K 417K 112K 426K)
	same '2 5 2 - / 4 2 3 5 / 5 2 5 - / 2 5 5 -' "$(answer hole "${exercise[@]}")"
	same "$((100 << 10)) $((1100 << 10)) $((312 << 10)) -" \
		"$(answer at --fit first "${exercise[@]}")"
	hmmctl exercise "${exercise[@]}" --json | perl -MJSON::PP -0ne '$best = decode_json($_)->[1];
		exit("$best->{fit} $best->{steps}[0]{request}" ne "best 212K")'
	hmmctl exercise "${exercise[@]}" >text
	grep -x 'P4 426K  *waits  *hole 5  *waits  *waits' text
	grep -E 'P3 112K +hole 2 .*\|P1#*\|P3#*\|\.+\| .* free: 100K 176K 200K 300K 183K$' text
}

test_buddies() {
	local exercise=(--memory 1M --merge buddy A=100K B=240K C=64K free:B D=75K)
	same '0 262144 131072 262144 262144' "$(answer at "${exercise[@]}")"
	same '131072 262144 65536 262144 131072' "$(answer size "${exercise[@]}")"
	same '0 - 0 0' "$(answer at --memory 1G --merge buddy A=3 B=513M free:A C=1G)"
	same '1 2 4' "$(answer size --memory 8 --merge buddy 1 2 3)"
}

test_the_order_of_the_list() {
	local steps=(--memory 100 --merge never --fit first a=3 free:a 2)
	same '0 0 3' "$(answer at --order fifo "${steps[@]}")"
	same '0 0 0' "$(answer at --order lifo "${steps[@]}")"
	same '0 0 3' "$(answer at --memory 100 --merge never --order fifo --fit best a=3 free:a 5)"
	for order in address lifo fifo; do
		same 1 "$(answer hole --holes 7,8,9 --order $order --fit first 5)"
	done
}

test_holes_stay_apart_and_are_used_to_the_last_byte() {
	same '- 1 2 3 1 1' "$(answer hole --holes 1,1,1 --fit first 2 a=1 1 1 free:a 1)"
	same '1 - - 1 1' "$(answer hole --holes 10,4 --fit best a=5 b=6 free:b free:a 10)"
	same '5 14 / 5 14' "$(answer at --holes 10,10 --split high --fit first,next 5 6)"
}

test_sizes_as_books_write_them() {
	same '1536 100 2097152' "$(answer size --holes '4 MB, 1K' --fit first 1.5KB, 100B, 2MiB)"
	hmmctl exercise --memory 2048K --fit first 1024K | grep 'free: 1024K$'
}

test_a_mistake_names_its_argument() {
	local pattern words
	while IFS='|' read -r pattern words; do
		read -ra words <<<"$words"
		ends 2 "$pattern" hmmctl exercise "${words[@]}"
		same 1 "$(wc -l <stderr)"
	done <<-EOF
		--holes: '5OOK' is not|--holes 100K,5OOK 10K
		without spaces|--holes 100K, 500K 10K
		A=1.1K: '1.1K' is not a whole|--memory 1M A=1.1K
		B=0: a size cannot be 0|--memory 1M B=0
		'first' is not a step|--memory 1M first 10
		free:C: no request|--memory 1M A=1 free:C
		free:A: .* freed already|--memory 1M A=1 free:A free:A
		A=2: that name is still in use|--memory 1M A=1 A=2
		as in --holes|10
		only one of|--memory 1M --holes 1K 10
		power of two, not 1000K|--memory 1000K --merge buddy 10
		give --memory|--holes 1K,2K --merge buddy 10
		buddy needs --order address|--memory 1K --merge buddy --order lifo 10
		next fit needs address order|--memory 1K --order lifo --fit next 10
		too far apart|--memory 64G 1
	EOF
}

test_without_the_module_the_error_is_a_command() {
	ends 1 'not loaded' unshare --mount sh -c 'mount -t tmpfs none /dev && exec "$@"' - \
		hmmctl exercise --holes '1K, 2K' --html out/page.html A=10
	grep -E "modprobe hmm|/selftests/vm/run --out out -- hmmctl exercise --holes '1K, 2K' \
--html /run/out/page.html A=10$" stderr
}

run_tests
