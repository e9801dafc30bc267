#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Real programs' traces give exactly the offsets of a plain list walk.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

figures() {
	local key
	for key in peak_break final_break free_blocks; do
		json $key <result
	done | xargs
}

# rows TRACE UTILISATION: ROWS, a pattern, can narrow the rows down.
rows() {
	local preset fit peak final blocks sha count=0
	gzip -dc "$here/traces/$1.rep.gz" >trace
	while read -r _ preset fit peak final blocks sha; do
		same "$sha  -" "$(hmmctl replay trace --preset "$preset" --fit "$fit" --offsets |
			sha256sum)"
		count=$((count + 1))
		# The offsets decide the rest, unless the break can fall.
		[ "$peak" != "$final" ] || [ "$1 $count" = 'cc1 1' ] || continue
		hmmctl replay trace --preset "$preset" --fit "$fit" --json >result
		same "$peak $final $blocks" "$(figures)"
	done < <(grep "^$1.rep" "$here/traces/expected.tsv" | grep -E "${ROWS:-.}")
	[ $count != 0 ]

	hmmctl replay trace --preset compact --json | json utilisation |
		awk -v least="$2" '{ print; exit $1 < least }'
}

# The same for the further designs, whose rows give hmmctl's options.
test_designs() {
	local trace options peak final blocks sha count=0
	while IFS=$'\t' read -r trace options peak final blocks sha; do
		[ -e "$trace" ] || gzip -dc "$here/traces/$trace.gz" >"$trace"
		read -ra options <<<"$options"
		same "$sha  -" "$(hmmctl replay "$trace" "${options[@]}" --offsets | sha256sum)"
		count=$((count + 1))
		[ "$trace" = cc1.rep ] || continue
		hmmctl replay "$trace" "${options[@]}" --json >result
		same "$peak $final $blocks" "$(figures)"
	done < <(tail -n +2 "$here/traces/designs.tsv" | grep -E "${ROWS:-.}")
	[ $count != 0 ]
}

test_bash() { rows bash 0.83; }
test_cc1() { rows cc1 0.982; }
test_perl() { rows perl 0.958; }
test_python() { rows python 0.905; }
test_sqlite() { rows sqlite 0.993; }

run_tests
