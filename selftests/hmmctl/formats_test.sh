#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Reading traces in all their forms.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

inputs=$here/inputs

# offsets TEXT [OPTION...]: the offsets, on one line, of a trace given as to printf %b.
offsets() {
	printf %b "$1" | hmmctl replay --offsets "${@:2}" | xargs
}

# calls FILE: its operations on one line, as a500 for an allocation, r900 and f.
calls() {
	hmmctl replay "$1" --steps |
		sed -n 's/^line.* alloc(\([0-9]*\).*/a\1/p; s/^line.* realloc(.* \(.*\)).*/r\1/p
			s/^line.* free.*/f/p' | xargs
}

# reads CALLS TEXT [WARNING]: TEXT, given as to printf %b, comes to CALLS.
reads() {
	printf %b "$2" >trace
	ends 0 "${3:-}" calls trace
	same "$1" "$(<stdout)"
	[ -n "${3:-}" ] || same '' "$(<stderr)"
}

# totals OPERATIONS PEAK WARNINGS FILE
totals() {
	ends 0 '' hmmctl replay "$4" --json
	same "$1 $2 $3" "$(json ops <stdout) $(json peak_live <stdout) $(wc -l <stderr)"
}

test_every_form_gives_the_same_offsets() {
	local file
	iconv -t UTF-16BE "$inputs/typed.rep" >no-mark
	iconv -t UTF-32 "$inputs/glibc.mtrace" >wide
	tr '\n' '\r' <"$inputs/clean.rep" >old-mac
	sed 's/ /\xc2\xa0/; 1i # caf\xe9' "$inputs/clean.rep" >pasted
	sed 's/, */";"/g; s/.*/"&";;/' "$inputs/script.in" >spreadsheet
	for file in * "$inputs"/{clean,no-header,null-pointers,two-line-header,typed,utf16}.rep \
		"$inputs"/{windows.rep,short-count.rep,script.in,glibc.mtrace} \
		"$inputs"/{spreadsheet.csv,tabs.tsv}; do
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
	ends 2 'line 2: ' hmmctl replay "$inputs/bad-size.rep"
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
	ends 2 'is not 4, 8, 16, 32 or 64' offsets '' --align 12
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

test_a_missing_size_repeats_the_one_before() {
	totals 6 152 1 "$inputs/size-omitted.rep"
	reads 'a8 r40 a40 r40' 'a 0 8\nr 0 40\na 1\nr 1' 'line 3: warning: a missing size'
	ends 2 'line 1: expected a size' offsets 'a 0\na 1 8'
}

test_torn_mtrace_lines_are_skipped() {
	local call='@ ./demo:[0x11a0]'
	totals 2 100 1 "$inputs/torn-by-fork.mtrace"
	reads 'a16 f' "f 0x24\n$call + 0x10 0x10\n$call + 0x2$call + 0x30 0x8\n7\n$call - 0x10\n" \
		'line 1: .*torn'
	same 3 "$(grep -c torn stderr)"
	reads 'a16 a32 a48' "= Start\n+ 0x10 0x10\n< 0x10\n+ 0x40 0x20\n\0\0\n> 0x80 0x30\n" "lacks"
}

test_spreadsheets() {
	reads 'a500 a24 f' 'a\t500\t7\na\t24\t3\nf\t7\n'
	reads 'a500 a24 f' 'a\t7\t500\na\t3\t24\nf\t7\n'
	reads 'a500 a24' 'a\t500\t0\na\t24\t1\n'
	reads a24 'a\t500\t24\n' 'order of the numbers does not show'
	reads 'a500 r900 f' 'op,id,size\na,7,500\nr,7,900\nf,7,\n'
	reads 'a1200 f' 'Lab 3, first try\n,a,"1,200",0,"large, at first"\n,f,0,,\n' 'a title'
	reads 'a8 f' '"a, 8, 0"\n"f, 0"\n'
	ends 2 'line 1: ' offsets 'alloc,8,0\na,8,1'
	ends 2 'line 2: ' offsets 'a;8;0\na;1.200;1'
	ends 2 'line 2: ' offsets 'a,8,0\na,1,200,1'
	ends 2 'an old and a new size' offsets 'op,id,size,new size\na,0,100,\nr,0,100,200'
	ends 2 'line 2: ' offsets 'a,8,0\nPhase 2,reuse a block,larger size\na,500,3'
	reads 'a8 a9' 'op,id,size\na,0,8\nop,id,size\na,1,9\n'
	ends 2 'never closed' offsets 'a,8,0,"remark\nf,0'
}

test_valgrind_logs() {
	totals 9 1057 0 "$inputs/valgrind.log"
	ends 0 'read process 70, and skipped 3 calls' calls "$inputs/threads-and-fork.valgrind"
	same 'a500 a100 a24 f r900 a16 r560 a7 f f f f a8' "$(<stdout)"
	reads a8 '--7-- malloc(8) = 0x10\n\0\01\n--7-- malloc(9)' 'results are not in the log'
	ends 2 'with --trace-malloc=yes' offsets '==7== Memcheck\n==7== Command: ./demo\n'
}

test_compression() {
	local tool
	for tool in gzip xz zstd bzip2; do
		# As two members, which is what cat makes of two files.
		head -n 6 "$inputs/clean.rep" | $tool >packed
		tail -n +7 "$inputs/clean.rep" | $tool >>packed
		hmmctl replay packed --offsets | cmp - "$inputs/offsets.txt"
		hmmctl replay <(cat packed) --offsets | cmp - "$inputs/offsets.txt"
		ends 2 'damaged or cut short' hmmctl replay <(head -c -5 packed)
	done
	ends 2 'bzip2: install' env PATH=/absent "$(command -v hmmctl)" replay packed
}

test_other_formats_are_named() {
	tar -czf archive -C "$inputs" clean.rep
	ends 2 'a tar archive' hmmctl replay archive
	ends 2 'a zip archive' offsets 'PK\03\04'
	ends 2 heaptrack offsets 'v 10400 3\nX /bin/true\na 20 1\n+ 0\n'
	ends 2 massif offsets 'desc: (none)\ncmd: ./demo\ntime_unit: i\n'
	ends 2 ltrace offsets 'demo->malloc(500)      = 0x5000a0\n'
}

test_a_terminal_is_not_read_in_silence() {
	script -qec 'hmmctl replay' /dev/null >output
	grep 'from the terminal' output
	grep 'the trace is empty' output
}

run_tests
