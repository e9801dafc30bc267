# SPDX-License-Identifier: GPL-2.0 OR MIT
# The row of the recorder.

END {
	row("record/heaptrack", worst_ratio("record-full", "heaptrack", 0), 1)
}
