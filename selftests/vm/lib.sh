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

apt_update() {
	as_root true
	progress "updating the package lists" as_root apt-get update
}

# unpack DIR PACKAGE...: extract packages under DIR without installing them.
unpack() {
	local dir=$1 deb
	shift
	mkdir -p "$dir/debs"
	progress "downloading $*" env -C "$dir/debs" apt-get download "$@"
	for deb in "$dir"/debs/*.deb; do
		progress "unpacking ${deb##*/}" dpkg-deb -x "$deb" "$dir"
	done
	rm -r "$dir/debs"
}

# with_fresh_lists COMMAND...: run COMMAND, and once more after apt-get update
# if it fails: package lists may be absent, or name versions that are gone.
with_fresh_lists() {
	command -v apt-get >/dev/null ||
		die "no apt-get here, so Debian's kernels cannot be fetched:" \
			"see \"Without apt\" in docs/testing.md"
	# As a job, because errexit is ignored in a command whose status is tested.
	interruptible "$@" &
	wait $! && return
	apt_update
	"$@"
}
