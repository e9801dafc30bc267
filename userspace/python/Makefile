# SPDX-License-Identifier: GPL-2.0 OR MIT
# The package, unpacked in $(O)/python, for guests and for make deb.  pip does not use this.

O ?= ../../build
# The system's own is the one that a guest has.
PYTHON ?= /usr/bin/python3
HEADER := $(shell $(PYTHON) -c 'import sysconfig, tomllib; print(sysconfig.get_path("include"))' \
		2>/dev/null)/Python.h

# Without Python 3.11 and its headers, there is nothing to do.
all: $(if $(wildcard $(HEADER)),$(O)/python/hmm/_core.abi3.so)

$(O)/python/hmm/_core.abi3.so: Makefile backend.py pyproject.toml ../../module/main.c \
			       $(wildcard core/* hmm/*.py* ../libhmm/* ../../uapi/*)
	$(RM) -r $(O)/python
	CC="$(CC)" CFLAGS="$(CFLAGS) -g -Wall -Wextra -Werror -Wno-unused-parameter" \
		$(PYTHON) backend.py $(O)/python
	$(PYTHON) -m compileall -q $(O)/python

.PHONY: all
