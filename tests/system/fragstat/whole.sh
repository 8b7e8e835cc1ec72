#!/usr/bin/env bash
# fragstat and ager profile capture count all that they are pointed at, or say what they left out.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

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

# capture FOLDER: leaves what ager profile capture says in stdout and stderr.
capture() {
	expect_status 0 ager profile capture --json --force -o captured.profile "$1"
}

# assert_all_warn TARGET EXTENDED-REGEX JQ-CONDITION: --files, its saved result and grep do so.
assert_all_warn() {
	expect_error 0 "$2" fragstat --files --json "$1"
	assert_json stdout ".files | . + {files: .count} | $3"
	mv stdout saved.json
	expect_error 0 "$2" fragstat --json saved.json
	assert_same_json .files stdout saved.json
	expect_error 0 "$2" fragstat grep --json "$1"
	assert_json stdout "$3"
}

test_a_mount_of_one_subvolume_says_that_there_are_others() {
	make_subvolumes
	mount -o loop fs.img mnt
	assert_all_warn mnt 'one Btrfs subvolume' '.files == 3'
	capture mnt
	assert_grep 'one Btrfs subvolume' stderr
	umount mnt
	mount -o loop,subvolid=5 fs.img mnt
	assert_counts mnt 6
	capture mnt
	assert_json stdout '.files == 6'
	assert_no_grep warning stderr
}

test_a_btrfs_on_two_devices_is_measured_only_where_it_is_mounted() {
	local first second
	need_fs btrfs
	first=$(new_loop 256M)
	second=$(new_loop 256M)
	make_fs btrfs "$first" "$second"
	expect_error 1 'spans 2 devices' fragstat --files "$first"
	mkdir mnt
	mount -o "device=$second" "$first" mnt
	fill mnt a b
	expect_error 0 'no free-space figures.*spans 2 devices' fragstat --files --json mnt
	assert_json stdout '.files.count == 2'
}

test_other_mounts_are_counted_as_left_out() {
	new_fs ext4 fs.img
	fill mnt a b
	mkdir mnt/other
	mount -t tmpfs other mnt/other
	fill mnt/other c
	assert_all_warn mnt 'other mounts left out.*: 1' '.files == 2 and .other_mounts == 1'
	capture mnt
	assert_grep 'other mounts left out.*: 1' stderr
	assert_json stdout '.files == 2 and .other_mounts == 1'
}

# layer NAME: a new ext4, mounted there.
layer() {
	new_fs ext4 "$1.img" -b 4096
	umount mnt
	mkdir "$1"
	mount -o loop "$1.img" "$1"
}

# overlay OPTION: of lower/files and upper/files, on mnt.
overlay() {
	grep -qw overlay /proc/filesystems || modprobe -n overlay 2>/dev/null || skip "the kernel has no overlay"
	mkdir -p mnt upper/files upper/work
	mount -t overlay -o "lowerdir=lower/files,upperdir=upper/files,workdir=upper/work,$1" overlay mnt
}

# The layers have the same inode numbers, and nothing has written the lower one out.
test_an_overlay_has_the_files_of_all_its_layers() {
	local xino
	layer lower
	layer upper
	fill lower/files lower-{1..50}
	fill upper/files upper-{1..50}
	ln lower/files/lower-1 lower/files/link
	ln upper/files/upper-1 upper/files/another-link
	for xino in off on; do
		overlay "xino=$xino"
		expect_status 0 fragstat --files --json mnt
		assert_json stdout '.files | .count == 100 and .extents == 100 and .bytes == 100 * 8192 and .pending == 0'
		expect_status 0 fragstat grep --json mnt
		assert_json stdout '.files == 100 and .read_bytes == 100 * 8192'
		capture mnt
		assert_json stdout '.files == 100'
		umount mnt
	done
	overlay xino=off
	rm mnt/lower-2
	random_bytes 1 8192 >>mnt/lower-3
	expect_status 0 fragstat --files --json mnt
	assert_json stdout '.files | .count == 99 and .bytes == 100 * 8192'
}

test_the_grep_test_of_an_overlay_is_cold_in_a_layer_that_was_just_written() {
	layer lower
	layer upper
	fill lower/files {1..20}
	overlay xino=off
	expect_status 0 fragstat grep --json mnt
	assert_json stdout '.device_bytes >= 20 * 8192 and .warnings == []'
}

test_a_layer_that_tells_no_places_is_counted_and_not_scored() {
	layer upper
	mkdir lower
	mount -t tmpfs lower lower
	fill lower/files a b c
	fill upper/files d e
	overlay xino=off
	expect_error 0 'their layer does not tell where they lie.*: 3' fragstat --files --json mnt
	assert_json stdout '.files | .count == 5 and .unmeasured == 3 and .empty == 0 and .extents_per_file == 1'
}

test_locked_files_are_counted_as_unreadable() {
	local locked='.files == 2 and .unreadable == 4 and .locked == 4'
	new_fs ext4 fs.img -b 4096 -O encrypt
	fill mnt a b
	encrypt mnt/secret
	fill mnt/secret a b c
	fill mnt/secret/deeper d
	assert_counts mnt 6
	fragstat --files --json mnt >open.json
	assert_agrees_with_filefrag open.json mnt
	umount mnt
	assert_all_warn fs.img 'for lack of their key: 4' "$locked"
	mount -o loop fs.img mnt
	assert_all_warn mnt 'for lack of their key: 4' "$locked"
	expect_error 1 'without an encryption key' fragstat grep mnt/secret
	# A profile needs only sizes and times, which are not secret.
	capture mnt
	assert_json stdout '.files == 6 and .bytes == 6 * 8192'
}

run_tests "$@"
