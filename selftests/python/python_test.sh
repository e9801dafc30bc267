#!/bin/sh
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The Python package: every test_*.py here.  Arguments pick tests by a part of their names.
exec /usr/bin/python3 -B "$(dirname "$0")/tap.py" "$@"
