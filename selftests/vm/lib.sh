# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# Shared by the scripts that set up and boot guests.  Standard output belongs
# to the caller, so progress and errors go to standard error.

vm=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
top=${vm%/selftests/vm}
cache=${HMM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/hmm}
PATH=$PATH:/usr/sbin:/sbin
export top cache

# These scripts also run under make, whose flags are not meant for kbuild.
unset MAKEFLAGS MFLAGS MAKELEVEL

say() {
	echo "hmm: $*" >&2
}

die() {
	say "$@"
	exit 125
}

# Architectures go by Debian's names.  HMM_FLAVOUR picks one of its kernel flavours, such as
# arm64-16k.  For a guest unlike the host, $cross is the compiler's prefix.
case $(uname -m) in
x86_64) host_arch=amd64 ;;
aarch64) host_arch=arm64 ;;
*) host_arch=$(uname -m) ;;
esac
arch=${HMM_FLAVOUR:-$host_arch}
arch=${arch%%-*}
# shellcheck disable=SC2034 # for the scripts that include this file
case $arch in
"$host_arch") cross='' build=$top/build ;;
arm64) cross=aarch64-linux-gnu- build=$top/build/arm64 ;;
*) die "HMM_FLAVOUR=$HMM_FLAVOUR cannot be built here: try arm64 or arm64-16k" ;;
esac

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "sudo not found: ask root to run: $*"
	fi
}

# For a background job, which would otherwise ignore Ctrl-C.
interruptible() {
	trap - INT QUIT
	"$@"
}

# progress TEXT COMMAND...: show that COMMAND is alive, and its output if it fails.
progress() {
	local text=$1 log pid ticks=0 start=$SECONDS
	shift
	say "$text"
	log=$(mktemp)
	interruptible "$@" >"$log" 2>&1 </dev/null &
	pid=$!
	while kill -0 "$pid" 2>/dev/null; do
		sleep 0.1
		((++ticks % 100)) ||
			say "  $((SECONDS - start)) s: $(tail -n 1 "$log" | cut -c 1-64)"
	done
	if ! wait "$pid"; then
		tail -n 40 "$log" >&2
		rm -f "$log"
		die "failed: $text"
	fi
	rm -f "$log"
}

# cached DIR FUNCTION: have FUNCTION fill DIR, unless an earlier call finished.
cached() {
	local dir=$1 lock
	[ -e "$dir/.done" ] && return
	mkdir -p "$(dirname "$dir")"
	exec {lock}>"$dir.lock"
	flock -n "$lock" || { say "waiting for another run to make $dir" && flock "$lock"; }
	if [ ! -e "$dir/.done" ]; then
		rm -rf "$dir"
		mkdir "$dir"
		"$2" "$dir"
		touch "$dir/.done"
	fi
	exec {lock}>&-
}

has_apt() {
	command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# make_in FOLDER ARGUMENT...: build for the guest.  Runs that share a tree take turns.
make_in() {
	mkdir -p "$build"
	flock "$build/.lock" make -s -C "$top/$1" -j"$(nproc)" "${@:2}" \
		${cross:+"O=$build" CROSS_COMPILE=$cross CC=${cross}gcc CXX=${cross}g++ AR=${cross}ar}
}
