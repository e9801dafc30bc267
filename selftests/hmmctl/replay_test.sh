#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# What replay and compare print and write, and what they say when a request fails.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

inputs=$here/inputs

# offsets TEXT [OPTION...]: the offsets, on one line, of a trace given as to printf %b.
offsets() {
	printf %b "$1" | hmmctl replay --offsets "${@:2}" | xargs
}

test_every_rule_can_be_set() {
	same '1016 1000' "$(offsets 'a 0 8\na 1 8' --split high --initial 1K)"
	same '16 48' "$(offsets 'a 0 8\na 1 8' --layout wide --align 16)"
	same '8 24 40 56 40' "$(offsets 'a 0 8\na 1 8\na 2 8\na 3 8\nf 0\nf 2\na 4 8' --order lifo)"
	same '8 8' "$(offsets 'a 0 8\nr 0 40' --realloc in-place)"
	same '8 8' "$(offsets 'a 0 8\nf 0\na 1 40' --factor 0 --extend yes)"
	same 4100 "$(echo 'a 0 8' | hmmctl replay --step 4K --json | json peak_break)"
	same 4 "$(printf 'a 0 8\nf 0' | hmmctl replay --trim 1 --json | json final_break)"
}

test_an_impossible_heap_names_one_rule() {
	local pattern options
	while IFS='|' read -r pattern options; do
		read -ra options <<<"$options"
		ends 2 "$pattern" hmmctl replay "$inputs/small.rep" "${options[@]}"
		same 1 "$(wc -l <stderr)"
	done <<-EOF
		--align 24 is not 4, 8|--align 24
		--step 100 is not a multiple of the alignment, 8|--step 100
		--initial 8 is below the smallest block, 16|--initial 8
		needs --limit 1048580|--preset buddy --initial 1M --limit 1M
		power of two, not 1000|--preset buddy --initial 1000
		buddy needs --trim 0|--preset buddy --trim 1M
		--layout wide allows more|--limit 5G
		without footers, not tagged|--preset implicit --release 1M
	EOF
	ends 2 '--step 100 is not' hmmctl compare "$inputs/small.rep" --step 100
	same 1 "$(wc -l <stderr)"
}

# The second request fails, and the third finds the room that the free has made.
test_a_failure_inside_a_batch() {
	printf 'a 0 600\nr 0 601\na 1 600\nf 0\na 2 600\nr 2 900\nf 2\na 3 8\n' >trace
	ends 1 '2 requests failed, as .* limit' hmmctl replay trace --offsets --factor 0 --limit 1K
	same '8 8 0 8 0 8' "$(xargs <stdout)"
}

test_steps_and_words() {
	same $'line 1: alloc(500) = 8\n  break 5004, list: 508-5004' \
		"$(echo 'a 0 500' | hmmctl replay --steps)"
	printf 'a, 5, 0\na, 5, 1\nf, 0\n' | hmmctl replay --preset explicit --words >words
	same 1000 "$(wc -l <words)"
	same '0 1 1 10 2 0 3 9 4 10 5 11 8 11 9 F78 10 1 11 0 998 F78 999 1' \
		"$(sed -n 's/, 0x0\{1,7\}/ /p' words | xargs)"
	same '6, ' "$(sed -n 7p words)"
}

test_verify() {
	gzip -dc "$here/traces/cc1.rep.gz" | sed -n '5,3000p' >trace
	hmmctl replay trace --verify --preset compact
	hmmctl replay trace --verify --preset highsplit
}

# Holes of 16, 48 and 32 bytes, and then a request that needs 32.
test_compare_counts_visits() {
	printf 'a %s\n' '0 8' '1 8' '2 40' '3 8' '4 24' '5 8' >trace
	printf 'f 0\nf 2\nf 4\na 6 24\n' >>trace
	hmmctl compare trace --preset compact --visits --csv >table
	same 'visits 2 3 3 2' "$(cut -d , -f 10 table | xargs)"
	same 'utilisation 0.6486486486' "$(cut -d , -f 9 table | uniq | xargs)"
	# Under best fit, over the ten moments, 80 of 240 free bytes lie outside the largest free block.
	same 0.3333333333 "$(sed -n 3p table | cut -d , -f 11)"
}

# visits TRACE OPTION...: the count for a trace given as to printf %b.
visits() {
	printf %b "$1" | hmmctl replay --visits --json --factor 0 --initial 0 --step 0 "${@:2}" |
		json visits
}

test_visits_follow_the_design() {
	# Blocks of 208, 40, 56 and 304 bytes are freed, in this order, between blocks that stay.
	local holes='a 0 200\na 1 8\na 2 32\na 3 8\na 4 48\na 5 8\na 6 296\na 7 8\n'
	holes+='f 0\nf 2\nf 4\nf 6\n'
	# The class from 32 to 63 has 40 and then 56; for 64, the next class up gives its first.
	same 2 "$(visits "${holes}a 8 48" --fit segregated)"
	same 1 "$(visits "${holes}a 8 48" --preset segregated)"
	same 1 "$(visits "${holes}a 8 60" --fit segregated)"
	same 0 "$(visits "${holes}a 8 600" --fit segregated)"
	same 3 "$(visits "${holes/a 4 48/a 4 32}a 8 48" --fit segregated)"
	same 4 "$(visits "${holes}a 8 296" --order fifo)"
	same 1 "$(visits "${holes}a 8 296" --order lifo)"
	same 4 "$(visits "${holes}a 8 296" --order fifo --layout tagged)"
	same 2 "$(visits 'a 0 8\na 1 8\nf 0\nf 1\na 2 24' --merge never)"
	# 20 bytes need 32, and so stop at that block, the second of 16, 32 and 64.
	same 2 "$(($(visits 'a 0 8\na 1 100\na 2 20' --preset buddy) -
		$(visits 'a 0 8\na 1 100' --preset buddy)))"
}

# designs OPTION...: the last two lines' presets and fits.
designs() {
	hmmctl compare "$inputs/small.rep" --csv "$@" | cut -d , -f 1,2 | tail -n 2 | xargs
}

test_two_presets_keep_their_own_fits() {
	same 'segregated,segregated buddy,best' "$(designs)"
	same 'explicit,first compact,first' "$(designs --fit first)"
	same 'compact,worst segregated,segregated' "$(designs --order lifo)"
	same 'preset,fit buddy,first' "$(designs --preset buddy --fit first)"
	same 'shared,worst shared,next' "$(designs --preset shared)"
}

test_compare_as_json_and_html() {
	local name='<img src=x onerror=alert(1)>&.rep'
	cp "$inputs/clean.rep" "$name"
	hmmctl compare "$name" --json --html page.html >result
	same '29 5004' "$(perl -MJSON::PP -0ne '$r = decode_json($_);
		print scalar(@$r), " $r->[0]{peak_break}"' result)"
	same 0 "$(grep -c '<img' page.html)"
	ends 2 overwrite hmmctl compare "$name" --html "./$name"
	cmp "$name" "$inputs/clean.rep"
}

test_traces_of_version_1_keep_their_offsets() {
	hmmctl replay "$inputs/version-1.rep" --offsets | cmp - "$inputs/version-1.offsets"
}

test_compare_adds_repeated_options_up() {
	same 'preset,fit ring,best ring,worst compact,best compact,worst' \
		"$(hmmctl compare "$inputs/small.rep" --csv --preset ring --fit best \
			--preset compact,ring --fit worst | cut -d , -f 1,2 | xargs)"
}

test_a_large_trace_needs_no_memory() {
	hmmctl compare "$inputs/large.rep" --csv >table
	same 'failed,peak_live 0,2200000000' "$(cut -d , -f 4,5 table | uniq | xargs)"
	echo 'a 0 20G' >trace
	hmmctl compare trace --preset stepped --fit first
	ends 1 'classic, first fit: 1 request failed, as .* limit is 4294967296 .*--layout wide' \
		hmmctl compare trace --preset classic --fit first
}

test_a_design_that_fails_has_no_utilisation() {
	local options=("$inputs/large.rep" --preset compact --fit best --limit 1G)
	ends 1 'limit is 1073741824 bytes: raise it with --limit' hmmctl replay "${options[@]}"
	grep -x 'utilisation  *-' stdout
	ends 1 '2 requests failed' hmmctl compare "${options[@]}" --json --html page.html
	grep '"utilisation": null, "fragmentation": null' stdout
	grep -q '"utilisation": null' page.html
	ends 1 '' hmmctl compare "${options[@]}" --csv
	grep ',,,$' stdout
}

# 600 bytes would fit under the limit, but their block of 1024 must start at 1024.
test_the_limit_is_named_for_a_buddy_heap() {
	printf 'a 0 8\na 1 600\n' >trace
	ends 1 'limit is 2048 bytes' hmmctl replay trace --preset buddy --limit 2K
}

test_the_cap_is_named() {
	local file=/sys/module/hmm/parameters/cap
	echo 'a 0 100M' >trace
	# shellcheck disable=SC2064 # The values are wanted now.
	trap "echo $(cat $file) >$file" EXIT
	echo 64M >$file
	ends 1 "module's cap .* 67108864 " hmmctl replay trace --verify --preset compact
	hmmctl replay trace --preset compact
}

test_the_cgroup_is_named() {
	echo 'a 0 100M' >trace
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir /sys/fs/cgroup/replay
	trap 'rmdir /sys/fs/cgroup/replay' EXIT
	echo 40M >/sys/fs/cgroup/replay/memory.max
	ends 1 'the cgroup has' sh -c 'echo $$ >/sys/fs/cgroup/replay/cgroup.procs &&
		exec hmmctl replay trace --verify --preset compact'
}

test_a_page_overwrites_only_a_page() {
	local compare=(hmmctl compare --preset compact --fit best)
	cp "$inputs/small.rep" mine.rep
	ends 2 'not a web page.*--force' "${compare[@]}" --html mine.rep
	ends 2 'overwrite the trace' sh -c 'hmmctl compare --force --html mine.rep <mine.rep'
	cmp mine.rep "$inputs/small.rep"

	ln -s page.html link
	"${compare[@]}" mine.rep --html link
	"${compare[@]}" mine.rep --html page.html
	"${compare[@]}" mine.rep --html - | cmp - link
	echo notes >notes
	"${compare[@]}" mine.rep --html notes --force
	cmp notes page.html
}

test_a_page_appears_whole_or_not_at_all() {
	mkdir pages
	echo '<!DOCTYPE html>old' >pages/old.html
	ends 2 'line 2' hmmctl compare "$inputs/bad-size.rep" --html pages/new.html
	ends 1 'cannot write pages/old.html' bash -c 'ulimit -f 4; trap "" XFSZ; exec "$@"' - \
		hmmctl compare "$inputs/small.rep" --html pages/old.html --preset ring
	same 'old.html <!DOCTYPE html>old' "$(ls -A pages) $(cat pages/old.html)"
}

test_replay_writes_a_page_of_steps() {
	local small=$inputs/small.rep
	hmmctl replay "$small" --html page.html --lines 6-8 --json >result
	same '7 6 7 8' "$(json ops <result) $(grep -oP '^\{"line":\K\d+' page.html | xargs)"
	hmmctl replay "$small" --html - --lines 6-8 | cmp - page.html
	ends 2 "last is on line 11" hmmctl replay "$small" --html page.html --lines 12-
	ends 2 'not a range of lines' hmmctl replay "$small" --html page.html --lines 8-6
	ends 2 'add --html' hmmctl replay "$small" --lines 6-8
	hmmctl replay "$small" --html both.html --lines 6-8 --steps >steps
	cmp both.html page.html
	hmmctl replay "$small" --steps | cmp - steps
	ends 2 "cannot both" hmmctl replay "$small" --html - --steps
	cp "$small" mine.rep
	ends 2 'not a web page' hmmctl replay --html mine.rep
	cmp mine.rep "$small"
}

test_progress() {
	HMM_PROGRESS=terminal ends 0 'reading: 4096 operations' \
		hmmctl compare "$here/traces/cc1.rep.gz" --preset compact --fit best
	HMM_PROGRESS=lines ends 0 '^replaying: 4096 operations$' \
		hmmctl replay "$here/traces/cc1.rep.gz"
}

test_without_the_module_the_error_names_make_run() {
	ends 1 "make run TRACE=/.*/small.rep ARGS=" unshare --mount \
		sh -c 'mount -t tmpfs none /dev && exec "$@"' - hmmctl compare "$inputs/small.rep"
}

run_tests
