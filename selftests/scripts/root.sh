# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# Throwaway Debian roots, from the mirror that this machine's apt uses.  They need root, or sudo.
# All of them are under $work, which is removed when the script ends.

# shellcheck source=selftests/vm/archive.sh
. "$(dirname "${BASH_SOURCE[0]}")/../vm/archive.sh"

"$vm/need" install
mkdir -p "$cache"
work=$(mktemp -d -p "$cache")
trap 'as_root rm -rf --one-file-system "$work"' EXIT

# What this machine's apt needs to reach its mirror, the root's needs too.
apt_settings() {
	apt-config dump Acquire::http::Proxy Acquire::https::Proxy Acquire::Check-Date \
		Acquire::Check-Valid-Until
	[ -z "${http_proxy:-}" ] || echo "Acquire::http::Proxy \"$http_proxy\";"
}

bootstrap() {
	local address
	read -r address _ < <(mirror) || die "cannot tell which of apt's sources is Debian's mirror"
	[[ $address != https:* ]] || include+=,ca-certificates
	as_root true
	progress "making a small Debian $suite, once" as_root mmdebstrap --variant=apt \
		--include="$include" --aptopt="$work/apt.conf" --dpkgopt=force-unsafe-io \
		"$suite" "$1/root.tar" "deb $address $suite main"
}

# make_root NAME SUITE PACKAGE,...: sets $root.
make_root() {
	local suite=$2 include=$3 base
	base=$cache/debian-$suite-$(cksum <<<"$include" | cut -d ' ' -f 1)
	apt_settings >"$work/apt.conf"
	cached "$base" bootstrap
	root=$work/$1
	as_root mkdir "$root"
	as_root tar -C "$root" -xf "$base/root.tar"
	as_root cp -L --remove-destination /etc/hosts /etc/resolv.conf "$root/etc"
	as_root ln -sfn /proc/self/fd "$root/dev/fd"
}

# inside COMMANDS: run them in $root, as root.  Whatever they start ends with them.
inside() {
	as_root unshare --pid --fork --kill-child --mount-proc="$root/proc" chroot "$root" \
		env -i PATH=/usr/sbin:/usr/bin:/usr/local/bin bash -ec "$1"
}
