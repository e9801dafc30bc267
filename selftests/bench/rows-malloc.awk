# SPDX-License-Identifier: GPL-2.0 OR MIT
# The rows of the drop-in malloc.

END {
	row("malloc-pair/glibc", value["malloc-pair:hmm"] / value["malloc-pair:glibc"], 1)
	row("programs/glibc", mean("program-hmm") / mean("program-glibc"), 1.2)
	row("jemalloc/glibc", mean("program-jemalloc") / mean("program-glibc"), "")
	row("mimalloc/glibc", mean("program-mimalloc") / mean("program-glibc"), "")
}
