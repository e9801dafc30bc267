# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154 # ./run shares these variables
# What differs between architectures in a guest.  choose_machine sets:
#   qemu           the start of QEMU's command line
#   options        the start of the kernel's
#   prompt_device  QEMU's arguments for an interactive prompt, and
#   prompt_tty     the guest's name for that device

kvm_works() {
	[ -z "$cross" ] || return
	[ -w /dev/kvm ] || return
	# Some nested x86 machines have a /dev/kvm that hangs; they show neither flag.
	[ "$arch" != amd64 ] || grep -qwE 'vmx|svm' /proc/cpuinfo
}

# machine_ARCH kvm|tcg

machine_amd64() {
	qemu=(qemu-system-x86_64)
	[ "$1" = tcg ] || qemu+=(-cpu host)
	# Routing interrupts through ACPI takes the debug kernel 17 s for each device.
	options="console=ttyS0 acpi=noirq no_timer_check tsc=reliable"
	prompt_device=(-serial chardev:input)
	prompt_tty=/dev/ttyS1
}

machine_arm64() {
	qemu=(qemu-system-aarch64 -M "virt,gic-version=max")
	# This CPU has 16 KiB pages, and not the features that make "max" slow to emulate.
	if [ "$1" = tcg ]; then
		qemu+=(-cpu cortex-a76)
	else
		qemu+=(-cpu host)
	fi
	options="console=ttyAMA0"
	# The board has one serial port, and the kernel's log has that.
	prompt_device=(-device virtio-serial -device "virtconsole,chardev=input")
	prompt_tty=/dev/hvc0
}

# choose_machine ICOUNT: ICOUNT is empty, unless instructions are to be counted.
choose_machine() {
	[[ $arch = amd64 || $arch = arm64 ]] || die "guests run on x86-64 and arm64 hosts, not on $arch"
	if [ -n "$1" ]; then
		"machine_$arch" tcg
		qemu+=(-accel tcg -smp 1 -icount "shift=0,sleep=off")
	elif kvm_works; then
		"machine_$arch" kvm
		qemu+=(-accel kvm -smp 2)
	else
		"machine_$arch" tcg
		qemu+=(-accel tcg -smp 2)
		# Before 8.1, QEMU can keep a stale translation of code that another CPU is patching.
		# The kernel patches itself as it boots, so init starts the second CPU only afterwards.
		options+=" maxcpus=1"
		# That takes x86 seconds, unless its locks are left as they are and its speed is given.
		[ "$arch" != amd64 ] || options+=" noreplace-smp lpj=8000000"
	fi
}
