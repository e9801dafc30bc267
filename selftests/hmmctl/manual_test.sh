#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The manual's console examples print what they show.  "$ " starts a command, and "> " continues it.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

top=$here/../../..

test_examples() {
	local page
	hmmctl trim
	for page in "$top"/README.md "$top"/docs/*.md; do
		# shellcheck disable=SC2016
		sed -n '/^```console/,/^```$/{/^```/!p}' "$page" >example
		sed -n 's/^[$>] //p' example >commands
		(cd "$top" && TMPDIR=$OLDPWD bash "$OLDPWD/commands" 2>&1) >output || :
		sed '/^[$>] /d' example | diff - output
		cat output >>all
	done
	grep -q 'hello from MyHeap' all
}

if [ ! -d "$top/docs" ]; then
	ktap_skip_all "the tests are not inside the source tree"
	exit "$KSFT_SKIP"
fi
run_tests
