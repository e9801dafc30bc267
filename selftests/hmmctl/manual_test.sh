#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The manual's console examples print what they show, and its C is real.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

top=$here/../../..

# blocks LANGUAGE PAGE...
blocks() {
	sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "${@:2}"
}

# "$ " starts a command.  The files that a page has its reader paste come first.
test_examples() {
	local page
	hmmctl trim
	for page in "$top"/README.md "$top"/docs/*.md; do
		blocks console "$page" >example
		[ -s example ] || continue
		blocks sh "$page" | sed -n '/^cat >/,/^END$/p' >commands
		sed -n 's/^[$] //p' example >>commands
		(cd "$top" && TMPDIR=$OLDPWD bash "$OLDPWD/commands" 2>&1) >output || :
		sed '/^[$] /d' example | diff - output
		cat output >>all
	done
	grep -q 'hello from MyHeap' all
}

test_the_readmes_c_runs() {
	{
		printf '#include <%s.h>\n' libhmm stdio string
		echo 'int main(void) {'
		blocks c "$top/README.md"
		echo '}'
	} >readme.c
	gcc -Wall -Werror readme.c -lhmm
	same 'hello' "$(./a.out)"
	hmmctl fit first
}

test_the_other_c_is_from_the_examples() {
	sed 's/^\s*//' "$top"/userspace/examples/*.c >real
	blocks c "$top"/docs/*.md | sed 's/^\s*//' >quoted
	[ -s quoted ]
	same '' "$(grep -vxFf real quoted)"
}

if [ ! -d "$top/docs" ]; then
	ktap_skip_all "the tests are not inside the source tree"
	exit "$KSFT_SKIP"
fi
run_tests
