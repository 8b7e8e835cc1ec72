#!/usr/bin/env bash
# What is no file system that we can read is named, and kept whole.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

test_a_blank_or_random_device_is_refused() {
	truncate -s 4M fs.img
	assert_refused "$NOT_SUPPORTED" 'no known file system'
	scribble fs.img
	assert_refused "$NOT_SUPPORTED" 'no known file system'
}

test_another_type_is_named() {
	need_command mkswap
	truncate -s 4M fs.img
	mkswap fs.img
	assert_refused "$NOT_SUPPORTED" 'swap'
}

# imgstore/disks.sh has how it is stored.
test_a_partitioned_disk_is_not_read_as_one_file_system() {
	need_command sfdisk
	truncate -s 8M fs.img
	printf 'label: gpt\n,\n' | sfdisk --quiet fs.img
	mkfs.ext4 -qF -E offset=1048576 fs.img 4M
	expect_error "$NOT_SUPPORTED" 'partitioned disk.*gpt' fs_ranges free fs.img
	expect_error 1 'partitioned disk; add --partition, and choose from 1' fragstat fs.img
}

test_a_superblock_left_under_a_partition_table_is_not_believed() {
	need_command sfdisk
	new_fs ext4 8M
	printf 'label: dos\n,\n' | sfdisk --quiet --wipe never fs.img
	assert_refused "$NOT_SUPPORTED" 'partitioned disk.*dos'
}

test_the_copy_of_a_gpt_left_behind_by_mkfs_is_not_believed() {
	need_command sfdisk mkfs.f2fs
	truncate -s 64M fs.img
	printf 'label: gpt\n,\n' | sfdisk --quiet fs.img
	make_fs f2fs fs.img -t 0
	tail -c 512 fs.img >last-sector
	assert_grep '^EFI PART' last-sector
	expect_status 0 fs_ranges gaps fs.img
}

test_a_mount_that_the_kernel_cannot_list_is_refused() {
	expect_error "$NOT_SUPPORTED" '/proc: the kernel lists the free space only of' fs_ranges mounted /proc
}

test_what_lies_past_the_end_of_the_file_system_is_kept() {
	local type
	for type in ext4 xfs btrfs f2fs; do
		new_fs "$type" 128M
		fs_ranges gaps fs.img >before
		truncate -s 256M fs.img
		assert_same "gaps of $type" before <(fs_ranges gaps fs.img)
	done
}

test_the_first_2_mib_tell_whether_it_is_cut_short() {
	local type
	for type in ext4 xfs btrfs f2fs; do
		new_fs "$type" 128M
		truncate -s 2M fs.img
		truncate -s 127M fs.img
		expect_error "$DAMAGED" "$type .* cut short" fs_ranges length fs.img
		truncate -s 128M fs.img
		expect_status 0 fs_ranges length fs.img
	done
}

run_tests "$@"
