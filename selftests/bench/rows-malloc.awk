# SPDX-License-Identifier: GPL-2.0 OR MIT
# The rows of the drop-in malloc.

END {
	row("malloc-pair/glibc", value["malloc-pair:hmm"] / value["malloc-pair:glibc"], 0.8)
	row("pairs/glibc", worst_ratio("pairs-hmm", "pairs-glibc", 0), 1)
	row("large-pairs/mimalloc", worst_ratio("large-hmm", "large-mimalloc", 0), 1)
	row("fork/glibc", value["fork-128MiB:hmm"] / value["fork-128MiB:glibc"], 2)
	row("programs/glibc", mean("program-hmm") / mean("program-glibc"), 0.95)
	row("worst-program/glibc", worst_ratio("program-hmm", "program-glibc", 0), 1.35)
	row("patterns/glibc", worst_ratio("pattern-hmm", "pattern-glibc", 0), 1.5)
	row("resident/glibc", worst_ratio("resident-hmm", "resident-glibc", 2), 1.3)
	row("jemalloc/glibc", mean("program-jemalloc") / mean("program-glibc"), "")
	row("mimalloc/glibc", mean("program-mimalloc") / mean("program-glibc"), "")
}
