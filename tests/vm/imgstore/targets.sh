#!/usr/bin/env bash
# What needs the guest's kernel: F2FS, partitions, devices that cannot zero, and write errors.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"
# shellcheck source=../../lib/mounting.sh
source "$ROOT/tests/lib/mounting.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

test_an_interrupted_restore_leaves_neither_superblock_of_f2fs() {
	local loop
	need_fs f2fs
	loop=$(new_loop 64M)
	make_fs f2fs "$loop"
	imgstore save "$loop" f2fs.zst
	restore_all_but_the_end f2fs.zst "$loop"
	assert_does_not_mount "$loop" f2fs
	imgstore restore f2fs.zst "$loop"
	mount "$loop" mnt
}

test_the_kernel_learns_of_the_partitions_that_come_and_go() {
	truncate -s 8M disk.img
	printf ',2M\n,\n' | sfdisk -q disk.img
	imgstore restore disk.img /dev/vda
	[[ -e /sys/block/vda/vda2 ]] || fail "vda2 did not appear"
	imgstore save disk.img disk.zst
	restore_all_but_the_end disk.zst /dev/vda --force
	[[ ! -e /sys/block/vda/vda2 ]] || fail "vda2 is still there"
}

test_a_disk_that_cannot_zero_gets_zeros_and_a_write_error_is_a_failure() {
	local disk
	make_ext4_image raw.img 16M
	imgstore save raw.img image.zst
	modprobe brd rd_nr=1 rd_size=16384
	disk=/dev/ram0
	scribble "$disk"
	imgstore restore image.zst "$disk"
	assert_equals_image "$disk" image.zst

	need_command dmsetup
	modprobe dm-mod
	printf '0 12000 linear %s 0\n12000 8 error\n12008 20760 linear %s 12008\n' "$disk" "$disk" |
		dmsetup create --noudevsync faulty
	expect_error 1 'cannot write at offset .*Input/output error' imgstore restore image.zst /dev/dm-0
	assert_does_not_mount /dev/dm-0 ext4
	dmsetup remove --noudevsync faulty
}

# Each kernel's loop driver has its own way with a read that fails.
test_damage_to_a_mounted_image_gives_errors_and_no_wrong_bytes() {
	need_fuse
	assert_damage_gives_errors_and_no_wrong_bytes
}

test_with_a_moved_gpt_the_kernels_own_partition_is_mounted_and_rolled_back() {
	expect_status 0 rollback run --image "$ROOT/tests/samples/imgstore/v2.img.zst" --device /dev/vda --force --json \
		--mount mnt --partition 2 -- sh -ec 'grep -q "^/dev/vda2 " /proc/mounts; rm mnt/label'
	assert_json stdout '.runs[] | .complete and (.scanned | not) and .dirty_bytes > 0'
	dmesg --clear
	blockdev --rereadpt /dev/vda
	dmesg >log
	assert_grep 'vda: vda1 vda2' log
	assert_no_grep 'GPT:' log
	assert_gpt_is_sound /dev/vda
	mount /dev/vda2 mnt
	assert_eq "$(<mnt/label)" two
	fragstat --partition 2 --files --json /dev/vda >result
	assert_json result '.view == "existing" and .files.count == 1'
}

test_with_logical_partitions_the_kernel_counts_as_imgstore_does() {
	truncate -s 8M disk
	printf '%s\n' 'label: dos' 1M,1M 2M,6M,5 3M,1M 5M,2M | partition_disk disk 512
	mkfs.ext2 -qF -E offset=$((5 << 20)) disk 2M
	imgstore save --quiet disk disk.zst
	imgstore restore --force disk.zst /dev/vda
	imgstore verify --partition 6 disk.zst /dev/vda6
	check_fs /dev/vda6
}

run_tests "$@"
