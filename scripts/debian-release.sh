#!/usr/bin/env bash
# Other Debian releases, from the mirror that this machine uses. Its own apt files are left alone.
#
#   debian-release.sh mirror                             print the mirror's address
#   debian-release.sh download RELEASE FOLDER PACKAGE... fetch these .deb files into FOLDER
#   debian-release.sh kernel RELEASE FOLDER              the same for the release's kernel
#
# AGEKIT_DEBIAN_MIRROR names a mirror where apt has none of Debian's, as on Ubuntu.
set -euo pipefail

readonly KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

configured_mirror() {
	# shellcheck disable=SC2016 # apt expands it
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n '1s|/$||p' | grep .
}

mirror() {
	if [[ -n ${AGEKIT_DEBIAN_MIRROR:-} ]]; then
		echo "$AGEKIT_DEBIAN_MIRROR"
	# Only the package lists say which source is Debian's, and a new machine may have none.
	elif ! configured_mirror && ! { apt-get update -qq >&2 && configured_mirror; }; then
		echo "agekit: apt knows no Debian mirror; set AGEKIT_DEBIAN_MIRROR" >&2
		return 1
	fi
}

# open_release RELEASE: sets $apt to the options that make apt see this release alone.
open_release() {
	local address
	address=$(mirror)
	private=$(mktemp -d)
	trap 'rm -rf "$private"' EXIT
	mkdir -p "$private"/{lists/partial,cache/archives/partial,empty}
	touch "$private/status"
	echo "deb [signed-by=$KEYRING] $address $1 main" >"$private/sources.list"
	apt=(-o Dir::Etc::SourceList="$private/sources.list" -o Dir::Etc::SourceParts="$private/empty"
		-o Dir::State::Lists="$private/lists" -o Dir::State::Status="$private/status"
		-o Dir::Cache="$private/cache" -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none)
	apt-get "${apt[@]}" update -qq --error-on=any
}

download() {
	local folder=$1
	shift
	echo "agekit: downloading $*" >&2
	mkdir -p "$folder"
	(cd "$folder" && apt-get "${apt[@]}" download -qq "$@")
}

# Newer releases keep the kernel and its modules in packages that the image's only depends on.
kernel_packages() {
	apt-cache "${apt[@]}" depends --recurse --important linux-image-amd64 |
		grep -E '^linux-(image|binary|modules|base)-[0-9].*-amd64$' | grep -v -- -unsigned | sort -u
}

case ${1:-} in
mirror) mirror ;;
download)
	open_release "$2"
	download "${@:3}"
	;;
kernel)
	open_release "$2"
	mapfile -t packages < <(kernel_packages)
	((${#packages[@]})) || {
		echo "agekit: Debian $2 has no kernel for amd64" >&2
		exit 1
	}
	download "$3" "${packages[@]}"
	;;
*)
	sed -n '4,6s/^# *//p' "$0" >&2
	exit 2
	;;
esac
