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

test_cxx() {
	same 'bad_alloc 44 0 0 0' "$(hmmctl run "$here/cxx_client")"
}

test_other_presets() {
	local preset
	for preset in classic ring stepped highsplit implicit explicit; do
		same 1 "$(seq 500 -1 1 | hmmctl run --preset $preset --fit worst sort -n | sed -n 1p)"
	done
	ends 2 'next fit needs address order' hmmctl run --preset explicit --fit next true
	ends 127 'cannot run absent' hmmctl run absent
}

# shellcheck disable=SC2016
test_a_limit_is_an_ordinary_shortage() {
	ends 1 'Out of memory' hmmctl run --limit 8M perl -e '$n = 2e7; $s = "x" x $n'
}

test_without_caches_the_kernel_sees_each_call() {
	ends 137 '' hmmctl run --no-cache --stats "$here/../hmmctl/recorded"
	same 'reallocs 4001' "$(grep ^reallocs stderr | xargs)"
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

run_tests
