#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Loading and unloading; each test leaves the module loaded as it found it.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

list=/sys/kernel/debug/hmm/myheap/free_list

unload() {
	trap '[ -e /dev/hmm ] && rmmod hmm; insmod "$HMM_MODULE"' EXIT
	rmmod hmm
}

segments() {
	awk '/pages=64 vmalloc/ { n++ } END { print n + 0 }' /proc/vmallocinfo
}

test_many_rounds() {
	local round before
	unload
	before=$(segments)
	for ((round = 1; round <= ${LOADS:-100}; round++)); do
		# BusyBox starts several times as fast as kmod.
		busybox insmod "$HMM_MODULE"
		if ((round % 10 == 0)); then
			same 8 "$(hmmctl alloc 1M)"
			[ "$(segments)" -ge $((before + 4)) ]
			exec 3<$list
			read -r -n 5 _ <&3
			ends 1 '' rmmod hmm
			exec 3<&-
		fi
		busybox rmmod hmm
	done
	same "$before" "$(segments)"
}

test_a_file_or_a_mapping_holds_the_module() {
	exec 3</dev/hmm
	ends 1 '' rmmod hmm
	exec 3<&-
	# shellcheck disable=SC2016 # mmap, and then close
	ends 1 '' perl -e 'open F, "/dev/hmm"; syscall(9, 0, 4096, 1, 1, fileno F, 0) != -1 or exit 2;
		close F; exit system("rmmod hmm") >> 8'
}

test_parameters() {
	unload
	insmod "$HMM_MODULE" preset=explicit fit=best limit=1M cap=64M
	same 'tagged-linked lifo best 1048576' \
		"$(hmmctl stats | awk '$1 ~ /^(layout|order|fit|limit)$/ { print $2 }' | xargs)"
	same 67108864 "$(cat /sys/module/hmm/parameters/cap)"
}

test_bad_parameters_are_refused_with_the_reason() {
	local parameters reason
	unload
	while IFS=: read -r parameters reason; do
		dmesg -c >/dev/null
		# shellcheck disable=SC2086
		ends 1 '' insmod "$HMM_MODULE" $parameters
		dmesg | grep "hmm: .*$reason"
	done <<-END
		preset=fast:choose one of classic ring
		fit=good:choose first, best
		preset=explicit fit=next:needs address order
		limit=5G:too large for the layout
		limit=10:no room for a block
		limit=12Q:positive number
		limit=17179869185G:positive number
		cap=0:positive number
		cap=4K:no memory for MyHeap
	END
}

test_without_the_module() {
	unload
	ends 1 'load the module' hmmctl list
	ends 1 'load the module' hmmctl run echo hello
	same 1 "$(cat stdout stderr | wc -l)"
	ends 127 'load the module' env \
		LD_PRELOAD="$(dirname "$(command -v hmmctl)")/../lib/hmm/libhmm-malloc.so" echo hello
	same 1 "$(cat stdout stderr | wc -l)"
	"$here/batch_test" | grep 'pass:0 fail:0 .* skip:3'
	ends 4 '' "$here/../hmmctl/hmmctl_test.sh"
}

if [ -z "${HMM_MODULE:-}" ]; then
	ktap_skip_all "HMM_MODULE does not name hmm.ko"
	exit "$KSFT_SKIP"
fi
run_tests
