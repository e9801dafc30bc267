#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl record --full and hmmctl explain, which need no module.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"
# shellcheck source=selftests/explain/figures.sh
. "$here/figures.sh"

habits=$here/habits
full=$here/full.rec

# marked MARK [FILE]: the number of the line that has it.
marked() {
	grep -n " $1\( \*/\)\?\$" "$here/programs/${2:-habits.c}" | cut -d : -f 1
}

# explain ARGUMENT...: leaves the JSON in the file "json", and expects no message.
explain() {
	hmmctl explain --json "$@" >json 2>stderr
	same '' "$(cat stderr)"
}

# value KEY: the first in the line on standard input, without quotes.
value() {
	local text
	read -r text
	[[ $text =~ \"$1\":\ (\"([^\"]*)\"|([^,\}]*)) ]] && echo "${BASH_REMATCH[2]}${BASH_REMATCH[3]}"
}

# of LIST NUMBER KEY...: the values of that entry of the list.
of() {
	local key line values=()
	line=$(grep -A "$2" "^\"$1\"" json | tail -n 1)
	for key in "${@:3}"; do
		values+=("$(value "$key" <<<"$line")")
	done
	echo "${values[*]##*/}"
}

part() {
	value "$1" <json
}

test_scattered_nodes_are_named_with_what_they_pin() {
	hmmctl record --full -o rec "$habits" pinned 5000
	explain rec
	same "pinned habits.c $(marked PINS) new_node 5000 160000" \
		"$(part cause) $(of sites 1 file line function blocks live)"
	between $((19 * MIB)) $((20 * MIB)) "$(of sites 1 pins)"
	between $((18 * MIB)) $((20 * MIB)) "$(part kept)"
	between $((39 * MIB)) $((42 * MIB)) "$(part resident)"
	same "$(part resident)" $(($(part live) + $(part pinned) + $(part kept) + $(part other)))
	same "$(marked LEAKS) leak 5 500000" "$(of unfreed 1 line function blocks live)"
	# The inlined function's caller comes first.
	grep -q "\"frames\": ...file.: [^,]*, .line.: $(marked CALLS), .function.: .remember" json
}

test_the_text_and_the_other_moments() {
	ends 0 '' hmmctl explain -- "$habits" pinned
	grep -E "^habits.c:$(marked PINS) .new_node. holds 31.2 KiB in 1,000 blocks, which pin 3.9 MiB" stdout
	grep '^glibc also keeps 3.. MiB.*malloc_trim' stdout
	sed -n '/^Never freed/,$p' stdout | grep "488 KiB *5  habits.c:$(marked LEAKS) .leak"
	hmmctl record --full -o rec "$habits" pinned
	explain --at peak rec
	between $((7 * MIB)) $((9 * MIB)) "$(part live)"
	explain --at end rec
	same 500000 "$(part live)"
}

test_programs_without_the_fault_raise_no_alarm() {
	local habit
	for habit in 'rounds 10000' 'small 80000' 'churn 5000'; do
		# shellcheck disable=SC2086 # a name and a number
		explain -- "$habits" $habit
		same live "$(part cause)"
		[[ $(part sentence) = "Nothing is pinned: "*" is live, and habits.c:$(marked FILLS) "* ]]
	done
	ends 0 '' hmmctl explain -- "$habits" mended
	grep -E '^Nothing is pinned: of ([0-9]+ K|1.. M)iB resident' stdout
	grep '^Its peak of [89].. MiB did not last' stdout
	# This ends before its waste has lasted.
	ends 0 '' hmmctl explain -- "$habits" scatter
	grep '^Nothing is pinned' stdout
	grep 'is pinned when the program ends.*--at end' stdout
}

test_headers_do_not_hide_the_line() {
	explain -- "$habits" mixed 400
	same "$(marked FILLS)" "$(of sites 1 line)"
	[[ $(part sentence) = "habits.c:$(marked PINS) (new_node) holds "* ]]
}

test_jemalloc() {
	LD_PRELOAD=libjemalloc.so.2 explain -- "$habits" alike
	same "pinned $(marked PINS) 1000" "$(part cause) $(of sites 1 line blocks)"
	between $((3 * MIB)) $((4 * MIB)) "$(of sites 1 pins)"
	# It keeps the sizes apart, so the same nodes pin nothing.
	LD_PRELOAD=libjemalloc.so.2 MALLOC_CONF=dirty_decay_ms:-1 explain -- "$habits" pinned
	[[ $(part sentence) = "Nothing is pinned: "*" kept by libjemalloc.so.2" ]]
}

test_cxx_sites_lie_outside_the_standard_library() {
	hmmctl record --full -o rec "$here/index"
	explain rec
	same "index.cc $(marked PINS index.cc) store::Index::add(int) 1000" \
		"$(of sites 1 file line function blocks)"
	ends 0 '' hmmctl explain --at peak rec
	grep "is live, and index.cc:$(marked FILLS index.cc) (main)" stdout
	explain -- "$here/index-symbols"
	same 'index-symbols null store::Index::add(int)' "$(of sites 1 file line function)"
}

test_with_less_debug_information() {
	explain -- "$habits-apart" pinned
	same "habits.c $(marked PINS) new_node" "$(of sites 1 file line function)"
	explain -- "$habits-symbols" pinned
	[[ $(part sentence) =~ ^(habits-symbols\+(0x[0-9a-f]+))\ .remember ]]
	local offset=${BASH_REMATCH[2]}
	explain -- "$habits-stripped" pinned
	[[ $(part sentence) = "habits-stripped+$offset holds "* ]]
}

# shellcheck disable=SC2016
test_a_program_that_has_been_replaced_gets_no_false_names() {
	cp "$habits" program
	ends 0 'program has gone or changed' hmmctl record --full -o rec \
		sh -c './program pinned 10; rm program; exec cp "$0" program' "$here/index"
	same 0 "$(cat rec.* | grep -c '^frame .*[a-z]" ".*/program"$')"
}

test_libraries_that_are_unloaded() {
	explain -- "$habits" plugins
	same 'one plugin-one.so 200000' "$(of unfreed 1 function object live)"
	same 'two plugin-two.so 150000' "$(of unfreed 2 function object live)"
}

test_a_daemon_with_a_thread() {
	ends 0 'of 2 processes' hmmctl explain --json -- "$habits" daemonic
	mv stdout json
	grep -x 'descriptors 3 4' stderr
	same 0 "$(grep -c warning stderr)"
	same "pinned $(marked PINS) 1000" "$(part cause) $(of sites 1 line blocks)"
	# It has inherited these, with their stack.
	same "$(marked LEAKS) 500000" "$(of unfreed 1 line live)"
}

test_forks_among_threads() {
	ends 0 'recorded 10 more' timeout 60 hmmctl record --full -o rec "$habits" forks 10
	same 10 "$(grep -l '"leak"' rec.* | wc -l)"
}

test_ctrl_c_explains_a_server_that_makes_no_calls() {
	local explainer status=0
	mkfifo said
	hmmctl explain --json -- "$habits" server >json 2>said &
	explainer=$!
	exec 3<said
	read -r _ <&3
	kill -TERM $explainer
	wait $explainer || status=$?
	same "143 pinned $(marked PINS)" "$status $(part cause) $(of sites 1 line)"
}

test_memory_that_is_reserved_or_is_not_mallocs() {
	explain -- "$habits" untouched 64
	between 0 $((4 * MIB)) "$(part resident)"
	same $((512 * MIB)) "$(of unfreed 1 live)"
	explain -- "$habits" mapped 64
	same other "$(part cause)"
	between $((64 * MIB)) $((66 * MIB)) "$(part other)"
	# The unwinder has 10 MiB for these 40 threads.
	explain -- "$habits" crowd 0
	between $((MIB / 4)) $((4 * MIB)) "$(part other)"
	explain -- "$habits" aligned 100
	if reuses_aligned_buffers; then
		between 0 $((8 * MIB)) "$(part resident)"
	else
		same kept "$(part cause)"
		between $((30 * MIB)) $((101 * MIB)) "$(part kept)"
	fi
}

test_a_plain_recording_says_what_it_drops() {
	ends 0 'leaves out the alignments of 20.0 MiB.*--full' hmmctl record -o rep "$habits" aligned 20
	ends 0 'leaves out the threads.*--full' hmmctl record -o rep "$habits" arenas 20
	ends 0 'peaked at 512 MiB, but the program at [0-9.]+ MiB' hmmctl record -o rep "$habits" untouched 0
	ends 0 '' hmmctl record -o rep "$habits" pinned
	same 1 "$(wc -l <stderr)"
	ends 2 'no addresses or stacks.*record --full' hmmctl explain rep
}

test_compressed_names() {
	local pair
	for pair in gz:gzip xz:xz zst:zstd; do
		hmmctl record --full -o "rec.${pair%:*}" "$habits" plugins
		same 'hmm-recording 2' "$("${pair#*:}" -dc "rec.${pair%:*}" | sed -n 1p)"
	done
	explain - <rec.zst
	same 200000 "$(of unfreed 1 live)"
	hmmctl record -o rec.gz "$habits" steady 7
	same '1 7 14 64' "$(gzip -dc rec.gz | head -n 4 | xargs)"
	echo notes | gzip >notes.gz
	ends 2 'notes.gz exists' hmmctl record -o notes.gz true
	ends 1 'install xz' env PATH=/none "$(command -v hmmctl)" record -o new.xz "$habits" steady
}

# Page 0 has 100 and 300 bytes, so they share its other 3,696 as 1 to 3.  After the realloc,
# four pages are kept, and the last page of the new block is not resident.
test_the_figures_of_a_small_recording() {
	explain --at 0.002 "$full"
	same '8592 3696 16384 16384 9400' \
		"$(part live) $(part pinned) $(part kept) $(part other) $(part requested)"
	same '20 2 9300 2772' "$(of sites 1 line blocks live pins)"
	same 'a.c 10 keep 1 100 924' "$(of sites 2 file line function blocks live pins)"
	same café "$(part program | cut -d / -f 3)"
	hmmctl explain --at 0.002 --folded "$full" >folded
	diff - folded <<-'END'
		a.c:30 (main);a.c:10 (keep);libc.so.6+0x1100 (strdup) 1024
		a.c:30 (main);b c.c:20 (load<char>("?")) 11264
	END
	sed 's/$/\r/' "$full" | iconv -t UTF-16 | hmmctl explain --at 0.002 --json | cmp - json
	grep -v '^pages ' "$full" >blind
	explain --at 0.002 blind
	same 'false 9400 6984' "$(part measured) $(part live) $(part pinned)"
}

# More samples than are kept: 4 MiB of waste for 10 s, and later twice that for a twentieth of a second.
test_the_moment_of_a_long_run() {
	awk 'function waste(groups) {
		for (g = 0; g < 32; g++)
			print "heap", g * 262144, g < groups ? "0xffffffffffffffff" : 0
		resident = (groups + 1) * 262144
	}
	BEGIN {
		print "hmm-recording 2\npagesize 4096"
		for (i = 0; i < 10000; i++) {
			if (i % 1000 == 0 || i == 8005)
				waste(i == 3000 ? 16 : i == 8000 ? 32 : 0)
			print "sample", i * 10000, resident, resident
		}
		print "end"
	}' >rec
	explain rec
	same "kept $((4 * MIB)) 3" "$(part cause) $(part kept) $(part seconds | cut -c 1)"
	explain --at peak rec
	same $((8 * MIB)) "$(part kept)"
}

test_a_recording_that_is_cut_or_damaged() {
	local edit
	head -c -49 "$full" >short
	ends 0 'short: line 21: warning: the recording is cut short' hmmctl explain --json short
	mv stdout json
	same 9300 "$(of unfreed 1 live)"
	head -n 8 "$full" >short
	ends 0 'cut short' hmmctl explain short
	grep estimates stdout
	for edit in '1s/2/3/' '2s/4096/4000/' '5s/2/7/' '7s/3$/9/' '8s/1$/5/' '8s/100/-1/' '9s/"$//' \
		'13s/4096/48/' '16s/0x40000/0x41000/' '20s/2000/900/' '21s/f/g/' '21s/$/ 1/' '24s/^/&\x00/'; do
		sed "$edit" "$full" >damaged
		ends 2 "damaged: line ${edit%%s*}: " hmmctl explain damaged
	done
	sed 8d "$full" | sed 's/^f 2/f 0/' >damaged
	ends 0 'line 20: warning: this id is not live' hmmctl explain damaged
	same 1 "$(wc -l <stderr)"
	gzip <"$full" | head -c -9 >short.gz
	ends 2 'line [0-9]+: the compressed data' hmmctl explain short.gz
}

test_mistakes_in_the_command() {
	ends 2 'put -- before it' hmmctl explain "$habits"
	ends 2 'put -- before it' hmmctl explain perl script.pl
	ends 2 "'soon' is no moment" hmmctl explain --at soon "$full"
	ends 0 'ends after 0.003 s' hmmctl explain --at 9 "$full"
	ends 127 'cannot run' hmmctl explain -- ./absent
	cp "$full" rec
	ends 2 'would overwrite' hmmctl explain rec --html rec --force
}

test_memory_does_not_grow_with_the_calls() {
	local calls peaks=()
	for calls in 15000 150000; do
		# Here hmmctl is the program, so its own peak is in the recording.
		hmmctl record --full --no-children -o outer.rec \
			hmmctl explain -- "$habits" steady $calls >/dev/null
		peaks+=("$(awk '$1 == "sample" { peak = $4 } END { print peak }' outer.rec)")
	done
	between $MIB $((peaks[0] + MIB / 2)) "${peaks[1]}"
}

run_tests without-module
