# SPDX-License-Identifier: GPL-2.0 OR MIT
# The rows of hmmctl replay and hmmctl compare, in instructions.

END {
	row("replay/op", mean("replay"), 1500)
	row("compare/op", mean("compare"), 1000)
}
