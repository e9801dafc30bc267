# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# shellcheck disable=SC2016 # $(FIELD) is apt's syntax
# Reads the distribution's archive without installing from it.  The package lists are private,
# so that backports and another architecture need no root and leave the machine's apt as it is.

# shellcheck source=selftests/vm/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

codename=$(sed -n 's/^VERSION_CODENAME="\?\([a-z]*\).*/\1/p' /etc/os-release 2>/dev/null || :)
lists=$cache/apt-$codename-$arch

# archive get|cache ARGUMENT...
archive() {
	LC_ALL=C "apt-$1" -c "$lists/apt.conf" "${@:2}"
}

machine_sources() {
	apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' \
		'Created-By: Packages' | sort -u
}

# Prints "ADDRESS SUITE" for the distribution's own mirror.  Third parties use its suite's name
# too, but they have no suite of updates.
mirror() {
	machine_sources | awk -v name="$codename" '
		$3 != "main" { next }
		$2 ~ /-updates$/ && $2 !~ /proposed/ { sub(/-updates$/, "", $2); best = $1 " " $2 }
		($2 == name || $2 ~ /^(old)?stable$/) && !plain { plain = $1 " " $2 }
		END { if (best || plain) print best ? best : plain }'
}

configure_lists() {
	local own_list='' address suite
	mkdir -p "$lists/lists/partial"
	eval "$(apt-config shell own_list Dir::Etc::SourceList/f)"
	{
		[ ! -f "$own_list" ] || cat "$own_list"
		echo
		if [[ $(machine_sources) != *'-backports main'* ]] && read -r address suite < <(mirror); then
			echo "deb $address $suite-backports main"
		fi
	} >"$lists/sources.list"
	cat >"$lists/apt.conf.new" <<-END
		#clear APT::Architectures;
		#clear APT::Update;
		APT::Architectures { "$host_arch"; "$arch"; };
		Acquire::Languages "none";
		Acquire::Retries "3";
		Dir::Cache "$lists";
		Dir::Cache::pkgcache "packages.bin";
		Dir::Etc::SourceList "$lists/sources.list";
		Dir::State::Lists "$lists/lists";
		Dir::State::status "/dev/null";
	END
	mv "$lists/apt.conf.new" "$lists/apt.conf"
}

# One source that cannot be reached must not stop what comes from the others.
update_lists() {
	archive get update >"$lists/update.log" 2>&1 || :
}

backports_failed() {
	grep -q '^Err:.*-backports' "$lists/update.log"
}

# Call this before reading the archive: mirrors soon drop the versions that old lists name.
open_archive() {
	local lock
	mkdir -p "$lists"
	exec {lock}>"$lists.lock"
	flock "$lock"
	if [ -z "$(find "$lists" -maxdepth 1 -name updated -mmin -30)" ]; then
		configure_lists
		progress "asking the distribution what it offers" update_lists
		if [ -z "$(archive cache pkgnames linux-)" ]; then
			tail "$lists/update.log" >&2
			die "apt could not fetch the package lists: check the network and apt's sources"
		fi
		backports_failed || touch "$lists/updated"
	fi
	exec {lock}>&-
}

# offered PREFIX PATTERN [ARCHITECTURE]: for each package whose name is PREFIX and then PATTERN,
# print "SERIES own|backports REST-OF-NAME", oldest first.  Series before 6.1 are of no use.
offered() {
	archive cache pkgnames "$1" | sed -En "/^$1$2\$/s/\$/${3:+:$3}/p" | {
		mapfile -t names
		[ ${#names[@]} = 0 ] || archive cache madison "${names[@]}"
	} | awk -F ' *[|] *' -v prefix="$1" '
		$3 ~ /Packages$/ && $3 !~ /-proposed|experimental/ {
			rest = substr($1, index($1, prefix) + length(prefix))
			sub(/:.*/, "", rest)
			split(rest, part, /[^0-9]/)
			if (part[1] * 1000 + part[2] >= 6001)
				print part[1] "." part[2], $3 ~ /-backports/ ? "backports" : "own", rest
		}' | sort -u | sort -k 1,1V -k 3,3V
}

# Releases that have both an image and headers.  Ubuntu calls its usual flavour "generic".  For
# a while after an update, Debian has only the new headers, and only an unsigned image for them.
offered_kernels() {
	local release="[0-9]+\\.[0-9]+[.+][^-]*(-[0-9][^-]*)?-(${HMM_FLAVOUR:-$arch|generic})"
	offered linux-headers- "$release" "$arch" |
		{ grep -xFf <(offered linux-image- "$release(-unsigned)?" "$arch" |
			sed 's/-unsigned$//') || :; }
}

offered_sources() {
	offered linux-source- '[0-9]+\.[0-9]+(\.0)?'
}

# depends PACKAGE: what it depends on; of alternatives, the first.
depends() {
	archive cache show --no-all-versions "$1" | sed -n 's/^Depends: //p' | tr , '\n' |
		awk '{ sub(/:.*/, "", $1); print $1 }'
}

# unpack DIR PACKAGE...: extract packages under DIR without installing them.
unpack() {
	local dir=$1 deb
	shift
	mkdir -p "$dir/debs"
	(cd "$dir/debs" && progress "downloading $*" archive get download "$@")
	for deb in "$dir"/debs/*.deb; do
		progress "unpacking ${deb##*/}" dpkg-deb -x "$deb" "$dir"
	done
	rm -r "$dir/debs"
}
