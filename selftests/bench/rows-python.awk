# SPDX-License-Identifier: GPL-2.0 OR MIT
# The rows of the Python package.

END {
	row("python/ring", worst_ratio("python-hmm", "python-ring", 0), 0.8)
	row("python/queue", worst_ratio("python-hmm", "python-queue", 0), "")
}
