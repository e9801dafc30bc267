# SPDX-License-Identifier: GPL-2.0 OR MIT
# What is installed where.  Each part is also one Debian package.

PREFIX ?= /usr/local
TOP := ../..
O ?= $(TOP)/build
VERSION := $(shell sed -n 's/^MODULE_VERSION("\(.*\)");/\1/p' $(TOP)/module/main.c)
DKMS := src/hmm-$(VERSION)
# The deepest come first, which is the order in which they can be removed.
DKMS_FOLDERS := $(shell cd $(TOP) && find uapi module -depth -type d)
COURSE_FOLDERS := $(addprefix lib/hmm/,driver/include driver/replay driver/trace driver traces)
COURSE := $(foreach folder,$(COURSE_FOLDERS), \
		$(addsuffix :$(folder),$(wildcard $(O)/$(folder)/*.* $(O)/$(folder)/build)))

# SOURCE:FOLDER, the folder being under PREFIX.
libhmm1 := $(O)/lib/libhmm.so.1:lib
libhmm-dev := $(O)/lib/libhmm.a:lib $(O)/lib/libhmm.so:lib libhmm.pc:lib/pkgconfig \
	      ../libhmm/libhmm.h:include $(TOP)/uapi/hmm_ioctl.h:include
hmm-tools := $(O)/bin/hmmctl:bin $(O)/lib/hmm/libhmm-malloc.so:lib/hmm \
	     $(O)/lib/hmm/libhmm-record.so:lib/hmm $(O)/lib/hmm/hmm-trial:lib/hmm \
	     $(COURSE) hmmctl.1:share/man/man1 \
	     completions/hmmctl:share/bash-completion/completions
hmm-dkms := dkms.conf:$(DKMS) $(TOP)/Kbuild:$(DKMS) 60-hmm.rules:lib/udev/rules.d \
	    hmm.conf:lib/sysusers.d \
	    $(foreach folder,$(DKMS_FOLDERS), \
		$(addsuffix :$(DKMS)/$(folder),$(wildcard $(TOP)/$(folder)/*.[ch])))
# Only for make deb, since pip knows where any other Python keeps its packages.
python3-hmm := $(foreach folder,hmm hmm-$(VERSION).dist-info, \
		 $(addsuffix :lib/python3/dist-packages/$(folder), \
		   $(filter-out %/__pycache__ %/RECORD,$(wildcard $(O)/python/$(folder)/*))))

PARTS ?= libhmm1 libhmm-dev hmm-tools hmm-dkms
FILES := $(foreach part,$(PARTS),$($(part)))
TEMPLATES := dkms.conf hmmctl.1 libhmm.pc

ROOT = $(DESTDIR)$(PREFIX)
source = $(firstword $(subst :, ,$(1)))
target = "$(ROOT)/$(lastword $(subst :, ,$(1)))/$(notdir $(call source,$(1)))"
on_this_system = [ -n "$(DESTDIR)" ] || [ "$$(id -u)" != 0 ] ||

define put
install -D -m $(if $(filter %:bin %/hmm-trial:lib/hmm,$(1)),755,644) $(call source,$(1)) $(call target,$(1))
$(if $(filter $(TEMPLATES),$(call source,$(1))),
sed -i 's|@VERSION@|$(VERSION)|; s|@PREFIX@|$(PREFIX)|' $(call target,$(1)))
$(if $(filter %.so:lib,$(1)),ln -sf libhmm.so.1 $(call target,$(1)))

endef

install:
	$(foreach file,$(FILES),$(call put,$(file)))
	$(on_this_system) { ldconfig && groupadd --force --system hmm; }
	[ -n "$(DESTDIR)" ] || echo "Installed. To build the module: dkms install $(PREFIX)/$(DKMS)"

uninstall:
	$(RM) $(foreach file,$(FILES),$(call target,$(file)))
	$(RM) -r "$(ROOT)/lib/hmm/driver" "$(ROOT)/lib/hmm/traces"
	for folder in lib/hmm $(addprefix $(DKMS)/,$(DKMS_FOLDERS)) $(DKMS); do \
		[ ! -d "$(ROOT)/$$folder" ] || rmdir --ignore-fail-on-non-empty "$(ROOT)/$$folder"; \
	done
	$(on_this_system) ldconfig
	[ -n "$(DESTDIR)" ] || echo "Removed. If DKMS has the module: dkms remove hmm/$(VERSION) --all"

# For a guest, whose man finds it from $(O)/bin.
manual: $(O)/share/man/man1/hmmctl.1

$(O)/share/man/man1/hmmctl.1: hmmctl.1
	mkdir -p $(@D)
	sed 's|@VERSION@|$(VERSION)|; s|@PREFIX@|$(abspath $(O))|' $< >$@

version:
	echo $(VERSION)

.PHONY: install uninstall manual version
.SILENT:
