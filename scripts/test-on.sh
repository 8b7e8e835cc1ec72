#!/usr/bin/env bash
# Runs the README's `sudo make test` as a new user would, in a fresh tree of a Debian release.
#
#   test-on.sh RELEASE [VARIABLE=VALUE...]   the variables go to make, as TESTS=fs/xfs does
#
# The tree is a tmpfs in a private mount namespace, so the kernel removes it however this ends.
# The checkout is copied, and the kernel, /dev and /sys are this machine's.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
self=$(realpath "$0")
checkout=${self%/scripts/*}
shared=${AGEKIT_SHARED:-$checkout/../shared}

readonly TESTER=tester
readonly HOME_IN_TREE=/home/$TESTER

die() {
	echo "agekit: $2" >&2
	exit "$1"
}

# What this machine's apt is told about reaching its mirror holds for the tree's too.
mirror_settings() {
	apt-config dump Acquire::{http,https,Retries,Check-Date,Check-Valid-Until}
}

# No more than the README takes for granted: packages.sh must find all the rest.
bootstrap() {
	local mirror
	mirror=$("$checkout/scripts/debian-release.sh" mirror)
	mirror_settings >"$scratch/apt.conf"
	echo "agekit: making a tree of Debian $release" >&2
	mmdebstrap --mode=root --format=directory --variant=apt --include=make,mount,passwd,sudo \
		--aptopt="$scratch/apt.conf" "$release" "$tree" "$mirror" </dev/null >"$scratch/log" 2>&1 || {
		tail -n 20 "$scratch/log" >&2
		die 1 "mmdebstrap could not make a tree of Debian $release"
	}
}

# All but what .gitignore names, and git's own files.
copy_checkout() {
	mkdir "$tree$HOME_IN_TREE/agekit"
	tar -C "$checkout" --anchored --no-wildcards-match-slash --exclude=./.git \
		--exclude-from=<(sed 's|^/|./|; s|/$||' "$checkout/.gitignore") -cf - . |
		tar -C "$tree$HOME_IN_TREE/agekit" -xf -
}

add_tester() {
	chroot "$tree" useradd --create-home "$TESTER"
	echo "$TESTER ALL=(ALL) NOPASSWD:SETENV: ALL" >"$tree/etc/sudoers.d/$TESTER"
	# sudo looks the name up.
	echo "127.0.0.1 localhost $HOSTNAME" >"$tree/etc/hosts"
	copy_checkout
	chroot "$tree" chown -R "$TESTER:" "$HOME_IN_TREE"
}

lend_host_folders() {
	local folder
	for folder in dev proc sys; do
		mount --rbind "/$folder" "$tree/$folder"
	done
	if [[ -d $shared ]]; then
		mkdir "$tree$HOME_IN_TREE/shared"
		mount --bind -o ro "$shared" "$tree$HOME_IN_TREE/shared"
	fi
}

# Not chroot: the programs need a root that is a mount point, and with the machine's mounts gone
# from this namespace, no test can reach them or keep them busy.
enter_tree() {
	cd "$tree"
	mkdir host
	pivot_root . host
	hash -r
	umount --lazy /host
	# No longer a mount point in any namespace, so the one trace on the disk can go now.
	rmdir "/proc/self/fd/$parent_fd/${scratch##*/}"
	trap - EXIT
	exec {parent_fd}<&-
	cd "$HOME_IN_TREE/agekit"
}

release=${1:-}
[[ $release == [a-z]* && $release != *=* ]] || die 2 "name a Debian release: sudo make test-on RELEASE=trixie"
[[ $EUID == 0 ]] || die 1 "this mounts a tree, so it needs root: sudo make test-on RELEASE=$release"
"$checkout/scripts/packages.sh" install test-on
[[ ${AGEKIT_TEST_ON_PID:-} == "$$" ]] || AGEKIT_TEST_ON_PID=$$ exec unshare --mount "$self" "$@"
shift

scratch=$(mktemp -d)
trap 'cd /; umount --lazy "$scratch"; rmdir "$scratch"' EXIT
trap 'exit 130' INT TERM HUP
exec {parent_fd}<"${scratch%/*}/"
mount -t tmpfs -o mode=755 tmpfs "$scratch"
tree=$scratch/tree
mkdir "$tree"
mount -t tmpfs -o mode=755 tmpfs "$tree"

bootstrap
add_tester
lend_host_folders
enter_tree

settings=()
for name in AGEKIT_{TEST_JOBS,REQUIRE_PACKAGES,CHURN_FILES,CHURN_SEED} {http,https,no}_proxy; do
	[[ ! -v $name ]] || settings+=("$name=${!name}")
done
echo "agekit: in Debian $release: sudo make test $*" >&2
exec env -i PATH=/usr/bin TERM="${TERM:-dumb}" setpriv --reuid "$TESTER" --regid "$TESTER" --init-groups \
	sudo "${settings[@]}" make test "$@"
