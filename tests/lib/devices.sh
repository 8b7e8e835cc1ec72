# shellcheck shell=bash
# Scratch space, loop devices and file systems for tests and benchmarks, and their clean-up.

# enter_scratch "$@": sets $SCRATCH. As root it first starts the script again in a private mount
# namespace, so that no mount outlives it or is pinned by another test's namespace.
enter_scratch() {
	if [[ $EUID == 0 && ${AGEKIT_IN_NAMESPACE:-} != "$$" ]] && unshare --mount true 2>/dev/null; then
		AGEKIT_IN_NAMESPACE=$$ exec unshare --mount bash "$0" "$@"
	fi
	SCRATCH=$(mktemp -d "${TMPDIR:-/tmp}/agekit-test.XXXXXX") || exit
	trap leave_scratch EXIT
	trap 'exit 130' INT TERM HUP
	[[ -z ${AGEKIT_IN_NAMESPACE:-} ]] || mount -t tmpfs -o size=80%,mode=755 tmpfs "$SCRATCH" || exit
}

leave_scratch() {
	cd / || return
	release_devices "$SCRATCH"
	[[ -z ${AGEKIT_IN_NAMESPACE:-} ]] || umount --lazy "$SCRATCH"
	rm -rf --one-file-system "$SCRATCH"
}

# is_backed_under FOLDER LOOP-DEVICE
is_backed_under() {
	local file
	IFS= read -r file 2>/dev/null <"/sys/block/${2##*/}/loop/backing_file" && [[ $file == "$1"/* ]]
}

# Prints the loop devices whose backing files are under FOLDER.
loops_under() {
	local loop
	for loop in /sys/block/loop*; do
		! is_backed_under "$1" "$loop" || echo "/dev/${loop##*/}"
	done
}

# Undoes the mounts under FOLDER, and detaches the loop devices that files there back.
release_devices() {
	local target loop
	[[ $EUID == 0 ]] || return 0
	findmnt --list --noheadings --output TARGET | tac | while IFS= read -r target; do
		[[ $target != "$1"/* ]] || umount "$target" || umount --lazy "$target"
	done
	for loop in $(loops_under "$1"); do
		# It may be on its way out. While it is open here, no other test can take its number.
		# shellcheck disable=SC2094 # nothing is read or written
		{ ! is_backed_under "$1" "$loop" || losetup --detach "$loop"; } <"$loop" || true
	done
}

# attach_loop FILE [LOSETUP-OPTION...]: prints the device.
attach_loop() {
	losetup --find --show "${@:2}" "$1"
}

# new_loop SIZE [LOSETUP-OPTION...]: prints a new loop device full of zeros.
new_loop() {
	local backing
	backing=$(mktemp -p "$PWD" loop.XXXXXX)
	truncate -s "$1" "$backing"
	attach_loop "$backing" "${@:2}"
}

# set_partition DISK NUMBER [START LENGTH]: adds one to the kernel's, or removes it.
set_partition() {
	"$BUILD/tests/system/lib/set_partition" "$@"
}
export -f set_partition

# size_of FILE-OR-DEVICE: in bytes.
size_of() {
	if [[ -b $1 ]]; then blockdev --getsize64 "$1"; else stat -Lc %s "$1"; fi
}

# random_bytes SEED LENGTH: incompressible, and the same for the same seed.
random_bytes() {
	"$BUILD/tests/system/lib/random_bytes" "$1" "$2"
}

# scribble FILE-OR-DEVICE [SEED]: fills it with random bytes.
scribble() {
	random_bytes "${2:-1}" "$(size_of "$1")" 1<>"$1"
}

# make_fs TYPE FILE-OR-DEVICE [MKFS-OPTION...]
make_fs() {
	local options=(-f)
	[[ $1 != ext? ]] || options=(-F)
	# Otherwise the kernel writes the inode tables, at a random moment of each later mount.
	[[ $1 != ext? || ! -b $2 ]] || options+=(-E lazy_itable_init=0)
	"mkfs.$1" -q "${options[@]}" "${@:3}" "$2" >/dev/null
}

# From e2fsprogs 1.47 on.
knows_orphan_file() {
	[[ $(mkfs.ext4 -V 2>&1) != 'mke2fs 1.4'[0-6]* ]]
}

# check_fs FILE-OR-DEVICE: the file system's own checker finds nothing wrong, and changes nothing.
check_fs() {
	local type log
	type=$(blkid -p -o value -s TYPE "$1") || fail "$1 holds no file system"
	log=$(case $type in
		ext?) e2fsck -fn "$1" ;;
		xfs) xfs_repair -n -f "$1" ;;
		btrfs) btrfs check --readonly --check-data-csum "$1" ;;
		f2fs) fsck.f2fs --dry-run -f "$1" ;;
		*) false ;;
		esac 2>&1) || fail "the $type file system on $1 is damaged: $log"
}

# assert_equals_image FILE-OR-DEVICE IMAGE.zst: byte for byte, as zstd and cmp judge it.
assert_equals_image() {
	local unpacked=$SCRATCH/unpacked.$BASHPID
	[[ ! -b $1 ]] || blockdev --flushbufs "$1"
	# cmp reads a sparse file several times faster than a pipe, but a large one would fill the memory.
	if (($(size_of "$2") > 2 ** 27)); then
		zstd -qdc "$2" | cmp - "$1" || fail "$1 differs from $2"
		return
	fi
	zstd -qdf --sparse -o "$unpacked" <"$2" || fail "zstd cannot read $2"
	cmp "$unpacked" "$1" || fail "$1 differs from $2"
	rm "$unpacked"
}
