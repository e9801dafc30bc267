# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# Mock systems for the tests here.  Each is made in the test's own folder.

# shellcheck source=selftests/lib/test.sh
. "$(dirname "$0")/test.sh"

# shellcheck disable=SC2034,SC2154 # the tests use it, and ./run exports $top
vm=$top/selftests/vm

# command_mock NAME: a command that comes first on PATH; its body is standard input.
command_mock() {
	mkdir -p mocks
	{ echo '#!/bin/bash' && cat; } >"mocks/$1"
	chmod +x "mocks/$1"
	PATH=$PWD/mocks:$PATH
}

# without PATTERN...: a PATH that lacks the commands that match.
without() {
	local pattern
	mkdir path
	find /usr/bin -mindepth 1 -maxdepth 1 -exec ln -s -t path {} +
	for pattern; do
		find path -name "$pattern" -delete
	done
	export PATH=$PWD/path
}

# forbid COMMAND...: each fails, and leaves the file "forbidden".
forbid() {
	local command
	for command; do
		command_mock "$command" <<<"touch '$PWD/forbidden'; exit 1"
	done
}

# real_drivers DIR COMPRESSOR...: the real kernel's drivers for the guest, compressed by each in turn.
real_drivers() {
	local dir=$1 file name compressors=("${@:2}") turn=0
	mkdir -p "$dir"
	for file in $(find "$REAL_KERNEL/modules/" -name '9p*.ko*' -o -name 'netfs.ko*' \
		-o -name 'fscache.ko*' -o -name 'virtio*.ko*' | sort); do
		name=$dir/$(basename "$file" .xz)
		xz -dcf "$file" >"$name"
		${compressors[turn++ % ${#compressors[@]}]} "$name"
	done
}

# An archive that the real apt reads in place of the machine's sources, with a cache of its own.
# As on many machines, a third party's source no longer answers.
new_archive() {
	local suite
	for suite in mock mock-updates mock-backports; do
		mkdir -p "archive/dists/$suite/main/binary-$(dpkg --print-architecture)"
		touch "archive/dists/$suite/main/binary-$(dpkg --print-architecture)/Packages"
	done
	mkdir parts
	printf 'deb file:%s main\n' "$PWD/archive mock" "$PWD/archive mock-updates" \
		"$PWD/gone vendor" >sources.list
	cat >apt.conf <<-END
		Dir::Etc::SourceList "$PWD/sources.list";
		Dir::Etc::SourceParts "$PWD/parts";
		Acquire::AllowInsecureRepositories "true";
		APT::Get::AllowUnauthenticated "true";
		APT::Sandbox::User "$(id -un)";
	END
	export APT_CONFIG=$PWD/apt.conf HMM_CACHE=$PWD/cache
}

# package SUITE NAME [DEPENDS]: add a package, with the files of the folder NAME if there is one.
package() {
	local arch deb=archive/$2.deb
	arch=$(dpkg --print-architecture)
	mkdir -p "$2/DEBIAN"
	chmod 755 "$2/DEBIAN"
	printf '%s\n' "Package: $2" 'Version: 1' "Architecture: $arch" ${3:+"Depends: $3"} \
		'Maintainer: none' 'Description: mock' >"$2/DEBIAN/control"
	dpkg-deb -Znone --root-owner-group --build "$2" "$deb" >/dev/null
	printf '%s\n' "$(cat "$2/DEBIAN/control")" "Filename: $2.deb" "Size: $(stat -c %s "$deb")" \
		"SHA256: $(sha256sum <"$deb" | cut -d ' ' -f 1)" '' \
		>>"archive/dists/$1/main/binary-$arch/Packages"
}

# put PATH TEXT
put() {
	mkdir -p "$(dirname "$1")"
	echo "$2" >"$1"
}
