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

test_every_form_gives_the_same_offsets() {
	local file
	iconv -t UTF-16BE "$inputs/typed.rep" >no-mark
	iconv -t UTF-32 "$inputs/glibc.mtrace" >wide
	tr '\n' '\r' <"$inputs/clean.rep" >old-mac
	sed 's/ /\xc2\xa0/; 1i # caf\xe9' "$inputs/clean.rep" >pasted
	sed 's/, */";"/g; s/.*/"&";;/' "$inputs/script.in" >spreadsheet
	gzip <"$inputs/clean.rep" >packed
	for file in * "$inputs"/{clean,no-header,null-pointers,two-line-header,typed,utf16}.rep \
		"$inputs"/{windows.rep,short-count.rep,script.in,glibc.mtrace}; do
		hmmctl replay "$file" --offsets | cmp - "$inputs/offsets.txt"
	done
	hmmctl replay - --offsets <"$inputs/utf16.rep" | cmp - "$inputs/offsets.txt"
}

test_warnings() {
	ends 0 'counts 7 operations, but there are 8' hmmctl replay "$inputs/short-count.rep"
	ends 0 'line 14: warning: .*cut short' hmmctl replay "$inputs/glibc.mtrace"
	same 4 "$(grep -c warning stderr)"
	ends 0 'line 3: warning: this id is not live' offsets 'a 0 8\nf 0\nf 0'
	ends 0 '' hmmctl replay "$inputs/null-pointers.rep"
	same '' "$(cat stderr)"
}

test_errors() {
	ends 2 'line 2: ' hmmctl replay "$inputs/bad-missing-size.rep"
	ends 2 'line 2: ' hmmctl replay "$inputs/bad-negative-size.rep"
	ends 2 'line 1: ' offsets 'a 0 18446744073709551616'
	ends 2 'line 1: ' offsets 'a 0 1,000'
	ends 2 'line 1: ' offsets 'a,,5,0'
	ends 2 'line 2: .*another format' offsets 'a 0 8\na, 8, 1'
	ends 2 'binary' hmmctl replay /bin/sh
	ends 2 'binary' hmmctl replay /dev/zero
	ends 2 'too long' sh -c 'tr "\0" a </dev/zero | hmmctl replay'
	ends 2 'No such file' hmmctl replay absent
	ends 2 'directory' hmmctl replay .
	head -c 5000 "$here/traces/cc1.rep.gz" >cut.gz
	ends 2 'cut.gz' hmmctl replay cut.gz
	ends 2 'power of two' offsets '' --align 12
	ends 2 'classic ring' offsets '' --preset none
	ends 1 '2 requests failed' hmmctl replay "$inputs/too-large.rep" --offsets
	same '8 0 0 512' "$(xargs <stdout)"
}

test_ids() {
	same '8 8' "$(offsets 'a 7 8\nf 7\na 7 8')"
	same '8 24 24' "$(offsets 'a 7 8\na 7 8\nf 7\na 1 8')"
	same '8 0 8' "$(offsets 'a 7 8\nr 7 0\na 1 8')"
	same '0 8' "$(offsets 'a 7 0\nr 7 8')"
	same '8 24 8' "$(offsets 'a 18446744073709551615 8\na 4294967295 8\nf 0xffffffffffffffff\na 0 8')"
	same 8 "$(offsets '1\n999999999999999\n999999999999999\n1\na 0 8')"
	same 0 "$(hmmctl replay /dev/null --json | json ops)"
}

test_memory_follows_the_live_blocks() {
	awk 'BEGIN { for (i = 0; i < 100000; i++) print "a", i, "8\nf", i }' >trace
	same 200000 "$(ulimit -d 1500 && hmmctl replay trace --json | json ops)"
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
