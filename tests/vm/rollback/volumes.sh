#!/usr/bin/env bash
# Devices that the kernel makes itself: md RAID, LVM, brd and zram.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	local number
	make_guest_fixtures
	modprobe --all raid0 raid1 dm-mod
	for number in 1 2 3 4 5 6; do
		set_partition /dev/vda $number $((number * 131072)) 131072
	done
	echo 8 >/sys/block/vda/queue/nr_requests
}

# make_array LEVEL MEMBER...: and sets it up.
make_array() {
	mdadm --create /dev/md0 --run --assume-clean --level "$1" --raid-devices 2 "${@:2}"
	trap 'umount /dev/md0 || true; mdadm --stop /dev/md0' EXIT
	set_up /dev/md0
}

# member_offset NAME: where the array's first byte lies on it.
member_offset() {
	echo $(($(<"/sys/block/md0/md/dev-$1/offset") * 512))
}

test_raid0_is_proved_with_its_discards() {
	make_array 0 /dev/vda1 /dev/vda2 --chunk 64
	assert_proved bpf
	assert_named_is_exact blktrace
	assert_scanned 'the kernel counted' -- bash -c 'hidden blkdiscard -f -o 0 -l 256K /dev/md0'
	assert_traced tracefs --tracer tracefs -- "$BUILD/tests/system/rollback/deep_queue" /dev/md0
	assert_applied false 'blkdiscard -f -o 0 -l 256K /dev/md0'
	assert_applied true 'poke /dev/md0 0 4096' "poke /dev/vda2 $(($(member_offset vda2) + 5001216)) 4096"
}

test_raid1_is_proved_and_both_mirrors_are_mended() {
	local member offset
	make_array 1 /dev/vda3 /dev/vda4
	assert_proved bpf
	assert_applied false 'poke /dev/md0 0 4096'
	# A scan would read only one of the two.
	for member in vda3 vda4; do
		offset=$(member_offset $member)
		assert_scanned "$member, beneath the device.*rewriting all" -- bash -c 'poke $0 $1 4096' /dev/$member $((offset + 5001216))
		blockdev --flushbufs /dev/$member
		cmp --ignore-initial "$offset:0" --bytes 16M /dev/$member image
	done
	poke /dev/vda4 $((offset + 5001216)) 4096
	expect_error 0 'only one copy; rewriting all' rollback apply --image image --device /dev/md0 --scan
	blockdev --flushbufs /dev/vda4
	cmp --ignore-initial "$offset:0" --bytes 16M /dev/vda4 image
}

test_lvm_is_proved_beside_a_busy_neighbour() {
	local lvm=(--config 'activation { udev_sync = 0 udev_rules = 0 monitoring = 0 } devices { obtain_device_list_from_udev = 0 }')
	vgcreate "${lvm[@]}" --devices /dev/vda5,/dev/vda6 group /dev/vda5 /dev/vda6
	lvcreate "${lvm[@]}" --devices /dev/vda5,/dev/vda6 --zero n --size 16M --name ours group
	lvcreate "${lvm[@]}" --devices /dev/vda5,/dev/vda6 --zero n --size 16M --name other --stripes 2 group
	trap 'umount other; dmsetup remove --noudevsync group-ours group-other' EXIT
	dd if="$FIXTURES/ext4.img" of=/dev/group/other bs=4M oflag=direct status=none
	mkdir other
	mount /dev/group/other other
	set_up /dev/group/ours
	assert_proved bpf
	assert_traced bpf -- dd if=/dev/group/ours of=/dev/null count=1
	assert_traced bpf -- "$BUILD/tests/system/rollback/deep_queue" "$device"
	assert_applied false 'poke $ROLLBACK_DEVICE 0 4096' '"$CHURN" other 1 5; sync -f other'
	assert_applied true 'poke $ROLLBACK_DEVICE 0 4096' 'poke /dev/vda5 5001216 4096'
}

test_a_second_mapping_of_the_same_sectors_is_watched() {
	local twin
	set_up "$(mapped ours '0 32768 linear /dev/vda1 0')"
	twin=$(mapped twin '0 32768 linear /dev/vda1 0')
	trap 'umount mnt; dmsetup remove --noudevsync ours twin' EXIT
	assert_scanned 'reaches the same bytes' -- bash -c 'poke $0 5001216 4096' "$twin"
	mkdir mnt
	mount -o ro "$twin" mnt
	expect_error 1 'in use by /dev/dm-' "${run[@]}" -- true
}

test_a_volume_that_is_mapped_elsewhere_meanwhile_is_scanned() {
	dd if="$FIXTURES/ext4.img" of=/dev/vda2 bs=4M oflag=direct status=none
	poke /dev/vda2 5001216 4096
	set_up "$(mapped ours '0 32768 linear /dev/vda1 0')"
	trap 'dmsetup remove --noudevsync ours' EXIT
	assert_scanned 'what it lies on' -- sh -c 'dmsetup load ours --table "0 32768 linear /dev/vda2 0" && dmsetup resume --noudevsync ours'
}

test_brd_is_proved_without_counters() {
	modprobe brd rd_nr=1 rd_size=16384
	set_up /dev/ram0
	assert_proved bpf
	assert_a_hidden_write_is_noticed --tracer tracefs
	assert_applied true 'poke /dev/ram0 0 4096' 'poke /dev/ram0 5001216 4096'
}

test_an_image_on_brd_that_is_written_meanwhile_is_a_failure() {
	modprobe brd rd_nr=1 rd_size=16384
	set_up /dev/ram0
	set_up /dev/vda1
	run=(rollback run --image /dev/ram0 --device "$device" --assume-restored --json)
	assert_traced bpf -- bash -c 'poke /dev/vda1 0 4096'
	expect_error 1 'ram0: was written to' "${run[@]}" -- bash -c 'poke /dev/ram0 5001216 4096'
}

# Before Linux 6.3, FAT writes its files' pages to brd without a bio.
test_fat_on_brd_is_undone() {
	modprobe --all vfat nls_cp437 nls_ascii
	modprobe brd rd_nr=1 rd_size=16384
	mkfs.vfat -C fat.img 16384
	set_up /dev/ram0 fat.img
	expect_status 0 "${run[@]}" --mount mnt -- dd if=/dev/urandom of=mnt/file bs=4k count=100
	[[ $(uname -r) == 6.1.* ]] || assert_eq "$(values_of complete)" true
	assert_same "$device" image
}

test_zram_is_proved_with_its_discards() {
	modprobe zram
	echo 16M >/sys/block/zram0/disksize
	set_up /dev/zram0
	assert_proved bpf
	assert_scanned 'the kernel counted' -- bash -c 'hidden blkdiscard -f -o 0 -l 4K /dev/zram0'
	assert_applied true 'poke /dev/zram0 8192 4096' 'blkdiscard -f -o 10M -l 4K /dev/zram0'
}

run_tests "$@"
