# SPDX-License-Identifier: GPL-2.0 OR MIT
# From the programs' figures to the table, and to the file named by the variable tsv.
# The rows themselves are in the rows-*.awk files, which follow this one.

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

# The highest ratio of a figure in the group ours, less slack, to the same in the group theirs.
function worst_ratio(ours, theirs, slack,    names, n, i, most) {
	mean(ours)
	n = split(members[ours], names, " ")
	for (i = 1; i <= n; i++)
		most = max(most, (value[ours ":" names[i]] - slack) / value[theirs ":" names[i]])
	return most
}

function row(name, ratio, target) {
	printf "%-20s %7.3f %8s  %s\n", name, ratio, target,
	       target == "" ? "" : ratio <= target ? "met" : "MISSED"
	printf "%s\t%.4f\t%s\n", name, ratio, target >tsv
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
}
