# SPDX-License-Identifier: GPL-2.0 OR MIT
# Counts the results in the runner's TAP, and shows what led up to each failure.
# A program's own results are nested behind "# ".  One that fails without any counts too.

FNR == 1 { nested = 0; detail = "" }
/^(# )?ok .*# SKIP/ { skipped++; detail = ""; next }
/^# ok / { passed++; detail = ""; next }
/^ok / { nested = 0; detail = ""; next }
/^# not ok / { nested++ }
/^not ok / && nested { nested = 0; next }
/^(# )?not ok / { failed++; printf "\n%s:\n%s%s\n", FILENAME, detail, $0; detail = ""; next }
{ detail = detail $0 "\n" }

END {
	printf "\nThe TAP output is in %s; %d skipped.\n", logs, skipped
	printf "%d passed, %d failed\n", passed, failed
	exit failed || !passed
}
