#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Reading traces in all their forms, and what replay and compare print.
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

test_compare_as_json_and_html() {
	local name='<img src=x onerror=alert(1)>&.rep'
	cp "$inputs/clean.rep" "$name"
	hmmctl compare "$name" --json --html page.html >result
	same '27 5004' "$(perl -MJSON::PP -0ne '$r = decode_json($_);
		print scalar(@$r), " $r->[0]{peak_break}"' result)"
	same 27 "$(grep -c '<section>' page.html)"
	same 0 "$(grep -cE '<img|<script|http' page.html)"
	ends 2 overwrite hmmctl compare "$name" --html "./$name"
	cmp "$name" "$inputs/clean.rep"
}

run_tests
