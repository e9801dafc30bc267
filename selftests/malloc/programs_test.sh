#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Real programs behave on the drop-in malloc as they do on glibc's.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

# agrees COMMAND...: the same output and status both ways, each in an empty folder.
agrees() {
	mkdir glibc hmm
	(cd glibc && "$@" 2>&1; echo "status $?") >glibc.out || :
	(cd hmm && hmmctl run -- "$@" 2>&1; echo "status $?") >hmm.out || :
	diff glibc.out hmm.out
	tail -n 3 hmm.out
	grep -q '^finished' hmm.out
}

# shellcheck disable=SC2016
test_bash() {
	agrees bash -c 'for i in 3 1 2; do (echo "$(echo $i)"); done | sort | tr -d "\n"
		for fd in {1000..1023}; do eval "exec $fd>/dev/null"; done
		a=$(seq 2000); echo " ${#a}"; echo finished; exit 3'
}

test_python() {
	agrees env PYTHONMALLOC=malloc python3 -S -c '
import multiprocessing, subprocess, threading
sums = []
threads = [threading.Thread(target=lambda: sums.append(len(str(list(range(5000))))))
           for _ in range(3)]
for thread in threads: thread.start()
for thread in threads: thread.join()
with multiprocessing.Pool(2) as pool: print(sums, pool.map(str, range(5)))
print(subprocess.check_output(["echo", "finished"], text=True))'
}

# shellcheck disable=SC2016
test_perl() {
	agrees perl -e '$h{$_ % 501} .= $_ for 1..5000; if (!fork) { %h = (); exit } wait;
		print length(join "", values %h), "\nfinished\n"'
}

test_sqlite() {
	agrees sqlite3 db 'create table t as select value v, printf("%.*c", value % 90, 120) s
		from generate_series(1, 3000); create index i on t(s);
		select count(distinct s), sum(length(s)) from t; select "finished"'
}

test_git() {
	export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@example.org,DATE=2020-01-01T00:00:00Z}
	agrees sh -c 'git init -q -b main --template= && seq 500 >f && git add f &&
		git commit -qm one && git log --stat && echo finished'
}

test_gcc() {
	agrees sh -c 'echo "int f(int n) { return n ? n * f(n - 1) : 1; }" >f.c &&
		gcc -O2 -c f.c && cksum f.o && echo finished'
}

test_xz() {
	agrees sh -c 'ulimit -v 1000000; echo hi | xz -T1 -9 | xz -T1 -d && echo finished'
}

# man-db starts its helpers under a seccomp filter that refuses the device.
test_man() {
	printf '.TH A 1\n.SH NAME\na \\- the page\n' >a.1
	hmmctl run -- man -l a.1 >page 2>errors
	grep 'the page' page
	same '' "$(grep -v 'goes on without the module$' errors)"
}

test_children_start_under_small_limits() {
	agrees sh -c '(ulimit -v 20000; seq 3 | tac); (ulimit -d 2000; seq 3 | tac)
		(exec 3>&-; ulimit -S -n 4; ulimit -s unlimited; seq 3); echo finished'
}

test_a_pipeline_runs_under_strict_overcommit() {
	local mode=/proc/sys/vm/overcommit_memory
	# shellcheck disable=SC2064 # the old value is wanted
	trap "echo $(cat $mode) >$mode" EXIT
	echo 2 >$mode
	agrees sh -c 'seq 3 | cat | cat | cat | tac && echo finished'
}

test_a_core_dump_is_small_and_has_the_heap() {
	echo core >/proc/sys/kernel/core_pattern
	ulimit -c unlimited
	ends 134 '' hmmctl run -- "$here/client" crash
	grep -q 'block 42 of the heap' core*
	[ "$(stat -c %s core*)" -lt $((1 << 20)) ]
}

# What is never touched is charged to nobody, so no other process is killed for it.
test_untouched_memory_fits_a_small_cgroup() {
	local group=/sys/fs/cgroup/malloc-$$
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir $group
	echo 32M >$group/memory.max
	(echo $BASHPID >$group/cgroup.procs && hmmctl run -- "$here/client" hold 400)
	same 'oom 0' "$(grep '^oom ' $group/memory.events)"
	rmdir $group
}

test_cxx() {
	same 'bad_alloc 44 0 0 0' "$(hmmctl run "$here/cxx_client")"
}

test_other_presets() {
	local preset
	for preset in classic ring stepped highsplit implicit explicit shared segregated buddy; do
		hmmctl run --preset $preset --fit worst "$here/client" mix 2>errors
		same '' "$(cat errors)"
	done
	hmmctl run --limit 1G "$here/client" mix
	ends 2 'next fit needs address order' hmmctl run --preset explicit --fit next true
	ends 127 'cannot run absent' hmmctl run absent
}

# shellcheck disable=SC2016
test_a_limit_is_an_ordinary_shortage() {
	ends 1 'Out of memory' hmmctl run --limit 8M perl -e '$n = 2e7; $s = "x" x $n'
}

test_a_limit_bounds_the_heap_and_the_large_blocks_together() {
	same 16 "$(hmmctl run --limit 16M "$here/client" fill)"
	hmmctl run --limit 200G "$here/client" mix
	hmmctl run --limit 200G --preset ring "$here/client" mix
}

# This preset grows by ten times the request, and puts the block at the far end.
test_a_gap_below_a_block_is_not_committed() {
	hmmctl run --no-cache --preset highsplit "$here/client" hold 900
}

# large_blocks OPTION...: what stats --pid says of a process that holds 8 MiB in two blocks.
large_blocks() {
	local pid
	rm -f go ready
	mkfifo go ready
	hmmctl run "$@" "$here/client" large <go >ready &
	exec 3>go
	read -r pid <ready
	hmmctl stats --pid "$pid" --json >row
	echo >&3
	wait $!
	echo "$(json mapped_blocks <row)" $(($(json mapped_bytes <row) >> 20)) \
		$(($(json live_bytes <row) >> 20))
}

test_stats_count_large_blocks() {
	same '2 8 8' "$(large_blocks)"
	same '0 0 8' "$(large_blocks --no-cache)"
}

# beside LIBRARY COMMAND...: with LIBRARY before the drop-in malloc, and after it.
beside() {
	local ours order
	ours=$(dirname "$(command -v hmmctl)")/../lib/hmm/libhmm-malloc.so
	for order in "$1 $ours" "$ours $1"; do
		timeout 100 env LD_PRELOAD="$order" "${@:2}" 2>errors
		same '' "$(cat errors)"
	done
}

# shellcheck disable=SC2016
test_beside_a_library_whose_system_calls_allocate() {
	beside "$here/hooks.so" "$here/client" mix
	same 'a a' "$(beside "$here/hooks.so" bash -c 'echo "$(ls -d / | tr / a)"' | xargs)"
}

test_beside_libfaketime() {
	local library
	library=$(find /usr/lib{,64,/*-gnu}/faketime -name libfaketime.so.1 -print -quit || :)
	same '2001 2001' "$(beside "$library" FAKETIME='2001-02-03 04:05:06' date +%Y | xargs)"
}

test_beside_libraries_that_fake_users_sockets_and_devices() {
	same '0 0' "$(beside libuid_wrapper.so UID_WRAPPER=1 UID_WRAPPER_ROOT=1 id -u | xargs)"
	beside libsocket_wrapper.so SOCKET_WRAPPER_DIR="$PWD" date
	beside libumockdev-preload.so.0 UMOCKDEV_DIR="$PWD" date
}

# On a buddy heap, blocks are larger than was asked, and the library pads for alignment itself.
test_caches_save_calls_whatever_the_rules_round_to() {
	local preset
	for preset in compact segregated buddy; do
		ends 0 '' hmmctl run --preset $preset --stats "$here/client" repeat
		[ "$(awk '/allocs/ { calls += $2 } END { print calls }' stderr)" -lt 200 ]
	done
}

# The holes are, in order: large enough, the largest, and just right.
test_the_fit_chooses_the_hole() {
	local fit
	same '0 2 1' "$(for fit in first best worst; do
		hmmctl run --no-cache --fit $fit "$here/client" holes
	done | xargs)"
}

# The counters outlast a program that is killed.
test_without_caches_the_kernel_sees_each_call() {
	ends 137 '' hmmctl run --no-cache --stats "$here/client" count
	same 'allocs 1000 reallocs 1000' "$(grep allocs stderr | xargs)"
}

test_a_heap_can_be_watched() {
	local pid heap
	mkfifo ready
	hmmctl run --fit worst sh -c 'echo >ready; read -r _ <ready' &
	pid=$!
	read -r _ <ready
	heap=$(hmmctl heaps | awk -v pid=$pid '$3 == pid { print $1 }')
	grep -E '^fit +worst' "/sys/kernel/debug/hmm/heap-$heap/stats"
	same "$heap" "$(hmmctl stats --pid $pid --json | json heap)"
	same ok "$(hmmctl check --pid $pid)"
	echo >ready
	wait $pid
	ends 1 'no heap' hmmctl list --pid 1
}

# overflowed TAGS OPTION...: check --pid names TAGS, and the program's own frees name them too.
overflowed() {
	local pid count
	count=$(wc -w <<<"$1")
	rm -f go ready
	mkfifo go ready
	hmmctl run --stats "${@:2}" "$here/client" overflow <go >ready 2>errors &
	exec 3>go 4<ready
	read -r pid <&4
	ends 1 '' hmmctl check --pid "$pid"
	same "$1" "$(sed -n 's/^offset [0-9]*: the \([a-z]*\) holds 0x4141.*/\1/p' stdout | xargs)"
	echo >&3
	read -r _ <&4
	same ok "$(hmmctl check --pid "$pid")"
	same "$count" "$(hmmctl stats --pid "$pid" --json | json damaged)"
	echo >&3
	wait $!
	same "damaged $count" "$(grep ^damaged errors | xargs)"
	same "$(grep -o '^offset [0-9]*' stdout | sort)" "$(grep -o 'offset [0-9]*' errors | sort)"
}

test_check_names_overflows() {
	overflowed 'header header'
	overflowed 'footer header footer header' --preset explicit --no-cache
}

test_a_child_that_shows_its_parents_heap_is_pointed_out() {
	local pid
	mkfifo ready
	hmmctl run "$here/client" child >ready &
	read -r pid <ready
	# shellcheck disable=SC2064
	trap "kill $pid" EXIT
	ends 0 "parent's heap" hmmctl stats --pid "$pid"
	same ok "$(hmmctl check --pid "$pid")"
	ends 0 '' hmmctl stats --pid $!
	same '' "$(cat stderr)"
}

test_check_finds_nothing_in_a_busy_process() {
	local pid
	mkfifo ready
	hmmctl run --no-cache "$here/client" spin >ready &
	read -r pid <ready
	# shellcheck disable=SC2064
	trap "kill $pid" EXIT
	same 'ok ok ok' "$(for _ in 1 2 3; do hmmctl check --pid "$pid"; done | xargs)"
	hmmctl map --pid "$pid" | grep 'live blocks'
	hmmctl list --blocks --pid "$pid" | grep -c ' live '
}

run_tests
