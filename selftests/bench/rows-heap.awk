# SPDX-License-Identifier: GPL-2.0 OR MIT
# The rows of the engine and the module.

function worst_growth(    names, n, i, worst) {
	n = split(members["holes-1M"], names, " ")
	for (i = 1; i <= n; i++)
		worst = max(worst, value["holes-1M:" names[i]] / value["holes-1k:" names[i]])
	return worst
}

END {
	row("engine/drm_mm", max(mean("engine-first") / mean("drm_mm-low"),
				 mean("engine-best") / mean("drm_mm-best")), 0.5)
	row("engine/gen_pool", mean("engine-first") / mean("gen_pool"), 0.1)
	row("ioctl/empty", mean("ioctl") / mean("empty"), 2)
	row("batch/empty", mean("batch") / mean("empty"), 0.75)
	row("holes-1M/holes-1k", worst_growth(), 3)
	row("native/glibc", max(mean("native-first"), mean("native-best")) / mean("native-glibc"), 2.5)
	row("walk/engine-first", mean("walk-first") / mean("native-first"), "")
	row("walk/engine-best", mean("walk-best") / mean("native-best"), "")
}
