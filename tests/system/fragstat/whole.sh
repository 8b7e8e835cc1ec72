#!/usr/bin/env bash
# fragstat and ager profile capture count all that they are pointed at, or say what they left out.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# fill FOLDER NAME...: a file of 8 KiB for each name.
fill() {
	local name
	mkdir -p "$1"
	for name in "${@:2}"; do random_bytes 1 8192 >"$1/$name"; done
}

# Leaves fs.img unmounted, with three files in each of root, which is the default, and home.
make_subvolumes() {
	new_fs btrfs fs.img
	btrfs -q subvolume create mnt/root
	btrfs -q subvolume create mnt/home
	fill mnt/root a b c
	fill mnt/home a b c
	btrfs -q subvolume set-default mnt/root
	umount mnt
}

# assert_counts TARGET FILES: and with no warning.
assert_counts() {
	expect_status 0 fragstat --files --json "$1"
	assert_json stdout ".files.count == $2 and .warnings == []"
	expect_status 0 fragstat grep --json "$1"
	assert_json stdout ".files == $2 and .read_bytes == $2 * 8192"
}

test_every_subvolume_of_a_device_counts_whichever_is_the_default_or_mounted() {
	local mode before
	make_subvolumes
	assert_counts fs.img 6
	imgstore save -q fs.img fs.img.zst >/dev/null
	TMPDIR=$PWD assert_counts fs.img.zst 6
	for mode in rw ro; do
		mount -o "loop,$mode" fs.img mnt
		before=$(findmnt -no OPTIONS mnt)
		assert_counts "$(findmnt -nvo SOURCE mnt)" 6
		assert_counts fs.img 6
		assert_eq "$(findmnt -no OPTIONS mnt)" "$before" "the mount's options"
		umount mnt
	done
}

run_tests "$@"
