# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# For the tests written in bash: every function called test_* is one test, and
# runs in an empty folder until a command in it fails.

here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=/dev/null
. "$here/../kselftest/ktap_helpers.sh"

# same EXPECTED ACTUAL
same() {
	[ "$1" = "$2" ] && return
	printf 'expected: %s\n     got: %s\n' "$1" "$2"
	return 1
}

# ends STATUS PATTERN COMMAND...: COMMAND exits with STATUS, and its errors match PATTERN.
ends() {
	local status=0
	"${@:3}" >stdout 2>stderr || status=$?
	[ "$status" = "$1" ] && { [ -z "$2" ] || grep -Eq -e "$2" stderr; } && return
	echo "${*:3}: status $status, not $1, or no '$2' in: $(cat stderr)"
	return 1
}

# json KEY: the number that standard input has for KEY.
json() {
	local text
	read -r text
	[[ $text =~ \"$1\":\ ([0-9.]+) ]] && echo "${BASH_REMATCH[1]}"
}

run_tests() {
	local tests name folder
	ktap_print_header
	if [ ! -w /dev/hmm ] && [ "${1:-}" != without-module ]; then
		ktap_skip_all "/dev/hmm is absent, or not writable"
		exit "$KSFT_SKIP"
	fi
	mapfile -t tests < <(compgen -A function test_)
	ktap_set_plan ${#tests[@]}
	for name in "${tests[@]}"; do
		folder=$(mktemp -d)
		# Not as the condition of the if, where errexit would be ignored.
		(
			set -eEo pipefail
			trap 'echo "failed at line $LINENO" >&2' ERR
			cd "$folder"
			"$name"
		) >"$folder.log" 2>&1 </dev/null
		# shellcheck disable=SC2181
		if [ $? = 0 ]; then
			ktap_test_pass "${name#test_}"
		else
			tail -n 20 "$folder.log" | sed 's/^/# /'
			ktap_test_fail "${name#test_}"
		fi
		rm -rf "$folder" "$folder.log"
	done
	ktap_finished
}
