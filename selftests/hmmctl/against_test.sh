#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# compare on real allocators, sound and faulty; the column resident; and several traces.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

# Its line 7 asks for the 1200 bytes that set off a student's mistake, and line 9 is a realloc.
small=$here/inputs/small.rep
compare=(hmmctl compare --preset compact --fit best --csv)
page=$(getconf PAGESIZE)

# students MISTAKE...: the value of --against.
students() {
	local files=("${@/#/$here/student-}")
	local IFS=,
	echo "${files[*]/%/.so}"
}

# column NAME...: those columns of the CSV on standard input, on one line.
column() {
	awk -F , -v names="$*" 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next } {
		for (i = 1; i <= (count = split(names, name, " ")); i++)
			printf "%s%s", (i > 1 ? ":" : NR > 2 ? " " : ""), $at[name[i]]
	}'
}

# pages LOW HIGH BYTES: BYTES is a whole number of pages, from LOW to HIGH.
pages() {
	same 0 $(($3 % page))
	[ $(($3 / page)) -ge "$1" ] && [ $(($3 / page)) -le "$2" ] && return
	echo "$(($3 / page)) pages, not $1 to $2"
	return 1
}

test_real_allocators_pass_on_a_real_trace() {
	local live resident
	gzip -dc "$here/traces/cc1.rep.gz" | sed -n '5,6000p' >trace
	"${compare[@]}" trace --against glibc,jemalloc --against mimalloc,glibc >table
	same 'compact:5996:ok glibc:5996:ok jemalloc:5996:ok mimalloc:5996:ok' \
		"$(column preset ops verdict <table)"
	live=$(column peak_live <table | tr ' ' '\n' | uniq)
	for resident in $(column resident <table); do
		pages $((live / page)) $((3 * live / page + 256)) "$resident"
	done
}

test_each_mistake_has_its_verdict_and_line() {
	ends 1 '' "${compare[@]}" "$small" --against "$(students overlap misaligned forgetful \
		scribble null crash unmapped exit stillborn no-free none)"
	same "ok: overlap:7 misaligned:7 corrupt:9 corrupt:7 null:7 crash:7 crash:7 exit:7 crash: \
incomplete: ok:" "$(column verdict line <stdout)"
	same 2 "$(column resident <stdout | wc -w)"
	grep 'overlap.so: line 7: .* 1200 bytes .* overlaps the live 24 bytes .* from line 6' stderr
	grep 'misaligned.so: line 7: .* not aligned to 16 (--align 8' stderr
	grep 'forgetful.so: line 9: realloc .* lost the contents from byte 250' stderr
	grep 'scribble.so: line 7: .* byte 20 of the live 24 bytes .* from line 6' stderr
	grep 'crash.so: line 7: Segmentation fault in malloc(1200)' stderr
	grep 'unmapped.so: line 7: Segmentation fault on using a live block' stderr
	grep 'exit.so: line 7: .* status 0 in malloc(1200)' stderr
	grep 'stillborn.so: Aborted while the library was being loaded' stderr
	grep 'no-free.so: .* no function called free' stderr
}

test_free_of_null_is_called() {
	printf 'a 0 100\nr 0 0\na 1 0\nf 1\nf -1\n' >trace
	ends 1 'line 5: Segmentation fault in free\(NULL\)' "${compare[@]}" trace \
		--against "$(students crash none),glibc"
	same 'ok: crash:5 ok: ok:' "$(column verdict line <stdout)"
}

test_designs_align_as_the_real_allocators_do() {
	echo 'a 0 96' >trace
	ends 0 'designs align to 16' "${compare[@]}" trace --against glibc
	same '124 ' "$(column peak_break <stdout)"
	ends 0 '' "${compare[@]}" trace --against glibc --align 8
	same '108 ' "$(column peak_break <stdout)$(cat stderr)"
}

test_real_allocators_need_no_module() {
	ends 0 "make run TRACE=/.*/small.rep ARGS='--against glibc,jemalloc'" unshare --mount \
		sh -c 'mount -t tmpfs none /dev && : >/dev/null && exec "$@"' - \
		"${compare[@]}" "$small" --against glibc,jemalloc
	same 'glibc:ok jemalloc:ok' "$(column preset verdict <stdout)"
}

test_a_hang_is_a_verdict() {
	"${compare[@]}" "$small" --against "$(students deadlock)" >asleep 2>/dev/null &
	ends 1 'line 7: stuck for 5 s in malloc\(1200\)' "${compare[@]}" "$small" \
		--against "$(students loop none)"
	same 'ok: hang:7 ok:' "$(column verdict line <stdout)"
	wait $! || :
	same 'ok: hang:7' "$(column verdict line <asleep)"
}

test_what_is_no_mistake() {
	cp "$here/student-none.so" 'my "own": malloc.so'
	cp "$here/student-none.so" mine.so
	ends 0 '^malloc\(1200\)$' "${compare[@]}" "$small" --align 8 \
		--against "$(students chatty no-realloc misaligned),mine.so,./my \"own\": malloc.so"
	same 'ok ok ok ok ok ok' "$(column verdict <stdout)"
	grep 'no-realloc.so: warning: it exports no realloc' stderr
	grep '^"./my ""own"": malloc.so",' stdout
}

test_what_is_no_allocator() {
	ends 2 'small.rep cannot be loaded as a shared library \(.+\)' "${compare[@]}" "$small" \
		--against "$small"
	ends 2 'cannot read the allocator ./absent.so' "${compare[@]}" "$small" \
		--against ./absent.so
	ends 2 "no allocator 'jemaloc'" "${compare[@]}" "$small" --against jemaloc
	ends 1 'exports no function called malloc' "${compare[@]}" "$small" --against m
	ends 1 'undefined symbol: mem_sbrk; link' "${compare[@]}" "$small" \
		--against "$(students unlinked)"
}

# A block of 1024 pages comes and goes, so the peak is not the end.  Nothing of the replay's own
# counts: its table for the 20,000 small blocks alone would be 1 MB.
test_resident_is_what_the_allocator_touches() {
	local resident
	printf 'a 0 %d\nf 0\na 1 8\n' $((1024 * page)) >trace
	read -ra resident <<<"$("${compare[@]}" trace --against "glibc,$(students mapper eager)" |
		column resident)"
	pages 1025 1025 "${resident[0]}"
	pages 1025 1029 "${resident[1]}"
	pages 1025 1027 "${resident[2]}"
	pages $((1024 + (1 << 20) / page)) $((1028 + (1 << 20) / page)) "${resident[3]}"

	seq -f 'a %g 24' 20000 >trace
	read -ra resident <<<"$("${compare[@]}" trace --against glibc | column resident)"
	pages $((640000 / page + 1)) $((640000 / page + 1)) "${resident[0]}"
	pages $((640000 / page + 1)) $((640000 / page + 5)) "${resident[1]}"
}

test_resident_has_both_copies_in_a_realloc() {
	local resident
	printf 'a 0 %d\nr 0 %d\n' $((100 * page)) $((101 * page)) >trace
	resident=$("${compare[@]}" trace --against "$(students mapper)" | column resident)
	pages 201 205 "${resident#* }"
}

# After the payload of 10 pages, classic has 90 that it never touches.  explicit has a footer in
# the last of them.  buddy halves nothing, and leaves 5 of its 16 pages untouched.
test_resident_of_a_design_is_its_payloads_and_tags() {
	echo "a 0 $((10 * page))" >trace
	same "$((11 * page)) $((12 * page)) $((11 * page))" "$(hmmctl compare trace --csv \
		--fit best --preset classic,explicit,buddy --factor 10 --initial 0 |
		column resident)"
	# The second block takes 9 pages from page 16 on; those below start in 0, 1, 2, 4 and 8.
	printf 'a 0 8\na 1 %d\n' $((8 * page)) >trace
	same $((14 * page)) "$(hmmctl compare trace --preset buddy --csv | column resident)"
	# The first block's 81 pages go when the break falls, so the second's do not add to them.
	printf 'a 0 %d\nf 0\na 1 %d\n' $((80 * page)) $((40 * page)) >trace
	same $((82 * page)) "$(hmmctl compare trace --preset stepped --split high --csv \
		--fit first --factor 10 | column resident)"
}

# The sums are of the rows that result from asking the module for the break at each operation.
test_batches_follow_the_break() {
	local sum options
	awk 'function roll(n) { seed = (seed * 75 + 74) % 65537; return seed % n }
	BEGIN { for (i = 0; i < 1500; i++) {
		size = 1 + roll(2 ^ (1 + roll(16)))
		if (live && roll(100) < (int(i / 150) % 2 ? 70 : 25)) {
			at = roll(2) ? live : 1 + roll(live)
			print "f", id[at]
			id[at] = id[live--]
		} else if (live && !roll(5)) {
			print "r", id[1 + roll(live)], size
		} else {
			print "a", id[++live] = i, size
		}
	} }' >trace
	[ "$page" = 4096 ] || return 0
	while read -r sum options; do
		# shellcheck disable=SC2086 # They are several words.
		same "$sum" "$(hmmctl compare trace --csv $options | cksum | cut -d ' ' -f 1)"
	done <<-EOF
		2033431718 --align 8
		3713717263 --trim 20K --step 4K
		2876349576 --realloc in-place --factor 2 --trim 64K --align 16
		375095778 --merge never --trim 8K --split high
	EOF
}

test_a_trace_too_large_to_write_is_not_tried() {
	echo 'a 0 30G' >trace
	ends 1 'glibc: writing every payload takes 32212254720 bytes' hmmctl compare trace --csv \
		--preset stepped --fit first --against glibc
	same 'ok untested' "$(column verdict <stdout)"
}

test_several_traces_have_means() {
	echo 'a 0 96' >one
	echo 'a 0 1200' >mean
	ends 1 '^hmmctl: mean: .*crash.so: line 1' "${compare[@]}" one mean \
		--against "$(students crash)"
	same 'one:124:ok one::ok ./mean:1228:ok ./mean::crash mean:676:ok mean::crash' \
		"$(column trace peak_break verdict <stdout)"
	# This is the mean of 96/124 and 1200/1228, not 648/676.
	same 0.8756961227 "$(column utilisation <stdout | awk '{ print $NF }')"
	ends 2 'bad-size.rep.*line 2' "${compare[@]}" one "$here/inputs/bad-size.rep"
	[ ! -s stdout ]
}

test_json_holds_any_name() {
	local name=$'caf\xc3\xa9 "<\\\n\xff'
	cp "$small" "$name"
	hmmctl compare --preset ring --fit best --json "$name" "$small" | perl -MJSON::PP -0ne '
		exit(decode_json($_)->[0]{trace} ne "caf\x{e9} \"<\\\n?")'
}

run_tests
