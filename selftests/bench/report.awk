# SPDX-License-Identifier: GPL-2.0 OR MIT
# From the programs' figures to the table, and to the file named by the variable tsv.

function mean(group,    names, n, i, sum) {
	n = split(members[group], names, " ")
	if (!n) {
		print "no figures for " group >"/dev/stderr"
		exit 1
	}
	for (i = 1; i <= n; i++)
		sum += log(value[group ":" names[i]])
	return exp(sum / n)
}

function max(a, b) {
	return a > b ? a : b
}

function row(name, ratio, target) {
	printf "%-20s %7.3f %8s  %s\n", name, ratio, target,
	       target == "" ? "" : ratio <= target ? "met" : "MISSED"
	printf "%s\t%.4f\t%s\n", name, ratio, target >tsv
}

function worst_growth(    names, n, i, worst) {
	n = split(members["holes-1M"], names, " ")
	for (i = 1; i <= n; i++)
		worst = max(worst, value["holes-1M:" names[i]] / value["holes-1k:" names[i]])
	return worst
}

BEGIN { FS = "\t" }

{
	split($1, parts, ":")
	if (!(parts[1] in members))
		groups[++count] = parts[1]
	members[parts[1]] = members[parts[1]] " " parts[2]
	value[$1] = $2
	unit[parts[1]] = $3
}

END {
	for (g = 1; g <= count; g++) {
		line = sprintf("%-18s", groups[g])
		n = split(members[groups[g]], names, " ")
		for (i = 1; i <= n; i++) {
			v = value[groups[g] ":" names[i]]
			item = sprintf(v < 100 ? "  %s %.1f" : "  %s %.0f", names[i], v)
			if (length(line item) > 100) {
				print line
				line = sprintf("%-18s", "")
			}
			line = line item
		}
		print line "  (" unit[groups[g]] ")"
	}

	printf "\n%-20s %7s %8s\n", "row", "ratio", "at most"
	row("engine/drm_mm", max(mean("engine-first") / mean("drm_mm-low"),
				 mean("engine-best") / mean("drm_mm-best")), 0.5)
	row("engine/gen_pool", mean("engine-first") / mean("gen_pool"), 0.1)
	row("ioctl/empty", mean("ioctl") / mean("empty"), 2)
	row("batch/empty", mean("batch") / mean("empty"), 0.75)
	row("holes-1M/holes-1k", worst_growth(), 3)
	row("native/glibc", max(mean("native-first"), mean("native-best")) / mean("native-glibc"), 2.5)
	row("malloc-pair/glibc", value["malloc-pair:hmm"] / value["malloc-pair:glibc"], 1)
	row("programs/glibc", mean("program-hmm") / mean("program-glibc"), 1.2)
	row("jemalloc/glibc", mean("program-jemalloc") / mean("program-glibc"), "")
	row("mimalloc/glibc", mean("program-mimalloc") / mean("program-glibc"), "")
	row("walk/engine-first", mean("walk-first") / mean("native-first"), "")
	row("walk/engine-best", mean("walk-best") / mean("native-best"), "")
}
