#!/usr/bin/env bash
# What needs the guest's kernel: F2FS, partitions, devices that cannot zero, and write errors.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"
# shellcheck source=../../lib/mounting.sh
source "$ROOT/tests/lib/mounting.sh"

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

run_tests "$@"
