# SPDX-License-Identifier: GPL-2.0 OR MIT
# The rows of the engine and the module.

function largest(group,    names, n, i, most) {
	n = split(members[group], names, " ")
	for (i = 1; i <= n; i++)
		most = max(most, value[group ":" names[i]])
	return most
}

END {
	row("engine/drm_mm", max(mean("engine-first") / mean("drm_mm-low"),
				 mean("engine-best") / mean("drm_mm-best")), 0.5)
	row("engine/gen_pool", mean("engine-first") / mean("gen_pool"), 0.1)
	row("ioctl/empty", mean("ioctl") / mean("empty"), 2.1)
	row("batch/empty", mean("batch") / mean("empty"), 0.8)
	row("holes-1M/holes-1k", worst_ratio("holes-1M", "holes-1k", 0), 2)
	row("native/glibc", max(mean("native-first"), mean("native-best")) / mean("native-glibc"), 3.3)
	row("longest-wait/empty", max(largest("wait-classic"), largest("wait-compact")) / mean("empty"),
	    5000)
	row("message/boost", worst_ratio("message-hmm", "message-boost", 0), 1)
	row("stream/boost", worst_ratio("stream-hmm", "stream-boost", 0), 1)
	row("stream/iceoryx", worst_ratio("stream-hmm", "stream-iceoryx", 0), "")
	row("job-32/job-1", value["job-workers:32"] / value["job-workers:1"], 1.2)
	row("walk/engine-first", mean("walk-first") / mean("native-first"), "")
	row("walk/engine-best", mean("walk-best") / mean("native-best"), "")
}
