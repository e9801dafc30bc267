#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Which kernel each system gets.  Ubuntu, Fedora and Arch are mocks: their names and layouts, with
# Debian's kernel inside.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/scripts/vm/mocks.sh
. "$(dirname "$0")/mocks.sh"

# debian_kernel SUITE RELEASE: the image is in a part of its own, as in Debian's newer kernels.
debian_kernel() {
	local headers=linux-headers-$2
	put "linux-binary-$2/boot/vmlinuz-$2" "$2"
	put "$headers/usr/src/$headers/.config" ''
	put "$headers/usr/src/$headers/Makefile" "KBUILD_OUTPUT=/usr/src/$headers"
	package "$1" "linux-binary-$2"
	package "$1" "linux-image-$2" "linux-binary-$2 (= 1) | linux-binary-unsigned-$2, kmod"
	package "$1" "$headers" "linux-image-$2"
}

test_debian() {
	local word arch
	arch=$(dpkg --print-architecture)
	new_archive
	debian_kernel mock "5.10.0-9-$arch"
	debian_kernel mock "6.2.0-9-$arch"
	debian_kernel mock-updates "6.2.0-10-$arch"
	debian_kernel mock "6.20.1+deb99-$arch"
	debian_kernel mock "6.21.1+deb99-cloud-$arch"
	debian_kernel mock-backports "6.20.2+bpo-$arch"
	debian_kernel mock-backports "7.1.5+deb99-$arch"
	debian_kernel mock-backports "7.10+deb99-$arch"
	package mock "linux-headers-8.0.1+deb99-$arch"
	forbid sudo
	# The second round has no apt either.
	for _ in 1 2; do
		for word in oldest '' newest latest 7.1; do
			cat "$("$vm/kernel" "$word")/vmlinuz"
		done >releases
		same '6.2.0-10 6.20.1+deb99 6.20.1+deb99 7.10+deb99 7.1.5+deb99' \
			"$(sed "s/-$arch//" releases | xargs)"
		grep "=$HMM_CACHE/kernel-7.1/usr/src/" cache/kernel-7.1/build/Makefile
		[ -e mocks/apt-get ] || ends 125 'no Linux 6.3; it has: 6.2 6.20 7.1 7.10$' "$vm/kernel" 6.3
		forbid apt-get apt-cache
	done
	[ ! -e forbidden ]
}

test_an_archive_without_a_usable_kernel() {
	new_archive
	debian_kernel mock "5.10.0-9-$(dpkg --print-architecture)"
	ends 125 'apt offers no Linux 6.1 or later' "$vm/kernel" newest
	ends 125 'KSRC=' env -u KSRC "$vm/source"
}

test_image_that_is_not_signed_yet() {
	local arch release
	arch=$(dpkg --print-architecture)
	release=6.12.9+deb12-$arch
	new_archive
	debian_kernel mock "6.1.0-9-$arch"
	put "linux-image-$release-unsigned/boot/vmlinuz-$release" "$release"
	put "linux-headers-$release/usr/src/linux-headers-$release/.config" ''
	put "linux-headers-$release/usr/src/linux-headers-$release/Makefile" ''
	package mock "linux-image-$release-unsigned"
	package mock "linux-headers-$release" "linux-image-$release | linux-image-$release-unsigned"
	package mock "linux-image-6.12.8+deb12-$arch"
	same "$release" "$(cat "$("$vm/kernel" newest)/vmlinuz")"
}

test_ubuntu() {
	local release=6.8.0-45-generic source=linux-source-6.8.0 headers
	headers=linux-headers-$release/usr/src/linux-headers-$release
	new_archive
	install -D "$REAL_KERNEL/vmlinuz" "linux-image-$release/boot/vmlinuz-$release"
	real_drivers "linux-modules-$release/lib/modules/$release/kernel" 'zstd -q --rm'
	mkdir -p "$headers"
	find "$REAL_KERNEL/build/" -mindepth 1 -maxdepth 1 -exec ln -s -t "$headers" {} +
	put tree/README 'the source'
	mkdir -p $source/usr/src/$source
	tar -cjf $source/usr/src/$source/$source.tar.bz2 tree
	package mock "linux-image-$release" "kmod, linux-base (>= 4.5), linux-modules-$release"
	package mock "linux-modules-$release" "linux-image-$release | linux-image-unsigned-$release"
	package mock "linux-headers-$release" 'linux-headers-6.8.0-45, libc6 (>= 2.34)'
	package mock linux-headers-6.8.0-45
	package mock linux-headers-generic "linux-headers-$release"
	package mock linux-headers-6.8.0-1009-aws
	package mock linux-image-6.8.0-1009-aws
	package mock $source

	# shellcheck disable=SC2016 # the guest expands it
	same "8 $HMM_CACHE/kernel-6.8" \
		"$("$vm/run" -- sh -c 'hmmctl alloc 500; echo $HMM_KERNEL' | xargs)"
	same 'the source' "$(cat "$(env -u KSRC "$vm/source")/README")"
}

# running RELEASE: a system without apt, whose running kernel is that one.
running() {
	export HMM_SYSROOT=$PWD/root HMM_CACHE=$PWD/cache
	modules=root/lib/modules/$1
	mkdir -p "$modules" root/boot
	command_mock uname <<<"[ \"\$1\" = -r ] && echo $1 || exec /usr/bin/uname \"\$@\""
}

test_fedora_runs_the_hosts_kernel() {
	local release=6.17.1-300.fc43.x86_64
	without 'apt*' 'dpkg-query'
	forbid dnf sudo
	running $release
	ends 125 "$release has no image" "$vm/run" -- true
	cp "$REAL_KERNEL/vmlinuz" "$modules"
	real_drivers "$modules/kernel" xz 'zstd -q --rm' gzip
	ends 125 "run: sudo dnf install kernel-devel-$release\$" "$vm/run" -- true
	ln -s "$REAL_KERNEL/build" "$modules"
	trap 'rm -rf "$top"/build/kernel-*.fc43.*' EXIT
	same 8 "$("$vm/run" -- hmmctl alloc 500)"
	ends 125 'KSRC=' env -u KSRC "$vm/source"
	ends 125 'no apt to fetch Linux 6.12' "$vm/kernel" 6.12
	[ ! -e forbidden ]
}

test_what_to_install_without_apt() {
	without 'apt*' 'dpkg-query' 'qemu-system-*' cpio
	ends 125 "equivalents of: cpio qemu-system-" "$vm/run" -- true
	forbid pacman
	ends 125 'run: sudo pacman -S --needed cpio qemu-system-[a-z0-9]*$' "$vm/run" -- true
	running 6.6.60-1-lts
	touch "$modules/vmlinuz"
	put "$modules/pkgbase" linux-lts
	ends 125 'run: sudo pacman -S --needed linux-lts-headers$' "$vm/kernel" host
	forbid dnf
	ends 125 'run: sudo dnf install cpio qemu-system-[a-z0-9]*-core$' "$vm/run" -- true
	[ ! -e forbidden ]
}

test_an_installed_release_by_its_name() {
	running 5.15.0-1-generic
	put root/boot/vmlinuz-6.9.0-1-generic image
	put root/lib/modules/6.9.0-1-generic/build/Makefile ''
	put root/lib/modules/6.9.0-1-generic/build/.config ''
	same image "$(cat "$("$vm/kernel" 6.9.0-1-generic)/vmlinuz")"
	ends 125 'older than 6.1' "$vm/kernel" host
	ends 125 'here:.* 6.9.0-1-generic' "$vm/kernel" 6.9.0-2-generic
}

run_tests without-module
