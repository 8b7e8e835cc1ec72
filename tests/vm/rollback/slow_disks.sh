#!/usr/bin/env bash
# Rewriting on disks that discard, but cannot zero.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	truncate -s 48M ext4.img
	make_fs ext4 ext4.img -b 4096 -E lazy_itable_init=0
}

test_fstrim_does_not_have_free_space_rewritten_on_a_disk_that_cannot_zero() {
	local before after
	load_sata
	assert_eq "$(</sys/block/sda/queue/write_zeroes_max_bytes)" 0 "the disk's longest zeroing"
	set_up /dev/sda
	read -ra before </sys/block/sda/stat
	expect_status 0 "${run[@]}" --mount mnt --fstrim -- "$CHURN" mnt 1 10
	read -ra after </sys/block/sda/stat
	assert_eq "$(values_of complete) $(values_of queue)" "true io_uring"
	note "of $(values_of dirty_bytes) bytes that were written or trimmed, $(values_of restored_bytes) were rewritten"
	assert_true "$(values_of dirty_bytes) > 35000000" "what was trimmed"
	assert_true "(${after[6]} - ${before[6]}) * 512 < 12000000" "what the kernel saw written"
	assert_same "$device" image
	rmmod ahci sd_mod
}

# This disk's discarded blocks read as all ones.
test_trimmed_blocks_that_do_not_read_as_zeros_are_rewritten() {
	local disks
	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=48 lbpu=1 lbprz=2 delay=0
	wait_until compgen -G '/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/sd*'
	disks=(/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/sd*)
	wait_until test -b "/dev/${disks[0]##*/}"
	echo 0 | tee "${disks[0]}"/device/scsi_disk/*/max_write_same_blocks >/dev/null
	echo 1 >"${disks[0]}/device/rescan"
	set_up "/dev/${disks[0]##*/}"
	expect_status 0 "${run[@]}" --mount mnt --fstrim -- true
	assert_true "$(values_of restored_bytes) > 35000000" "what was rewritten"
	assert_same "$device" image
	modprobe -r scsi_debug
}

run_tests "$@"
