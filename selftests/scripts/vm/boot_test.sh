#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# A guest is booted again if it dies before the module is loaded, and never after that.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/scripts/vm/mocks.sh
. "$(dirname "$0")/mocks.sh"

# spoil COUNT: the first COUNT boots panic before init, for want of an initramfs.
spoil() {
	local qemu
	qemu=qemu-system-$(uname -m)
	command_mock "$qemu" <<-END
		echo >>'$PWD/boots'
		[ "\$(wc -l <'$PWD/boots')" -gt $1 ] || set -- "\$@" -initrd '$PWD/boots'
		exec $(command -v "$qemu") "\$@"
	END
}

test_a_death_before_the_module_is_retried() {
	spoil 1
	echo input | ends 7 'booting it again' "$vm/run" -- sh -c 'cat; nproc; hmmctl alloc 500; exit 7'
	same 'input 2 8' "$(xargs <stdout)"
	same 2 "$(wc -l <boots)"
}

test_three_deaths_are_the_end() {
	spoil 9
	ends 125 'died three times before the module' "$vm/run" -- true
	grep 'Kernel panic' stderr
	same 3 "$(wc -l <boots)"
}

test_a_death_while_the_module_loads_is_not_retried() {
	spoil 0
	ends 125 'cannot load hmm.ko' "$vm/run" --append module_blacklist=hmm -- true
	same 1 "$(wc -l <boots)"
}

test_a_death_after_the_module_is_not_retried() {
	spoil 0
	ends 125 'the kernel reported a problem' "$vm/run" -- sh -c 'echo c >/proc/sysrq-trigger'
	same 1 "$(wc -l <boots)"
}

run_tests without-module
