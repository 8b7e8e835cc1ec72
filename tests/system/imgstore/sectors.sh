#!/usr/bin/env bash
# An image must suit the target's sectors, and the kernel must learn of the partitions that it brings.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

# assert_refused IMAGE DEVICE DEVICE-SECTOR IMAGE-SECTOR: stored, raw or in a pipe, before any write.
assert_refused() {
	local complaint="has $3-byte sectors.* made for $4-byte sectors"
	imgstore save --quiet --force "$1" stored.zst 2>/dev/null
	expect_error 1 "$complaint" imgstore restore --force "$1" "$2"
	expect_error 1 "$complaint" imgstore restore stored.zst "$2"
	expect_error 1 "$complaint" imgstore restore - "$2" <stored.zst
	expect_error 1 "$complaint" imgstore restore - "$2" < <(zstd -qc "$1")
	expect_error 1 "$complaint" rollback run --image stored.zst --device "$2" -- true
	cmp -n 4M "$2" /dev/zero
}

# make_disk FILE LABEL SECTOR: two partitions, of which the first has a file system.
make_disk() {
	local loop
	truncate -s 32M "$1"
	loop=$(attach_loop "$1" --sector-size "$3")
	printf 'label: %s\n1M,2M\n3M,1M\n' "$2" | sfdisk --quiet --no-tell-kernel --no-reread "$loop"
	losetup --detach "$loop"
	mkfs.ext4 -qF -b 4096 -O ^has_journal -E offset=1048576,nodiscard "$1" 2M
}

test_a_file_system_for_smaller_sectors_is_refused() {
	local loop
	need_fs xfs
	need_fs ext4
	loop=$(new_loop 300M --sector-size 4096)
	truncate -s 300M xfs.img
	truncate -s 16M ext4.img
	make_fs xfs xfs.img -s size=512
	assert_refused xfs.img "$loop" 4096 512
	make_fs ext4 ext4.img -b 1024
	assert_refused ext4.img "$loop" 4096 1024
	make_fs xfs xfs.img -s size=4096
	imgstore save --quiet xfs.img - | imgstore restore - "$loop"
	mkdir mnt
	mount "$loop" mnt
}

test_a_partition_table_for_other_sectors_is_refused() {
	local label made other
	need_fs ext4
	need_command sfdisk
	for label in gpt dos; do
		for made in 512 4096; do
			other=$((512 + 4096 - made))
			make_disk $label.$made $label $made
			assert_refused $label.$made "$(new_loop 32M --sector-size $other)" $other $made
			imgstore restore - "$(new_loop 32M --sector-size $made)" < <(imgstore save --quiet $label.$made -)
		done
	done
}

# partitions_of DISK: as the kernel has them.
partitions_of() {
	local folder
	for folder in /sys/block/"${1#/dev/}"/*p[0-9]; do
		[[ ! -d $folder ]] || echo "$(<"$folder/partition") $(<"$folder/start") $(<"$folder/size")"
	done | xargs
}

test_the_kernels_partitions_follow_a_restore_and_a_rollback() {
	local disk right='1 2048 4096 2 6144 2048'
	need_fs ext4
	need_command sfdisk
	make_disk disk.img gpt 512
	disk=$(new_loop 32M --partscan)
	set_partition "$disk" 3 100 100
	imgstore restore disk.img "$disk"
	assert_eq "$(partitions_of "$disk")" "$right"
	# shellcheck disable=SC2016 # the command expands it
	expect_status 0 rollback run --image disk.img --device "$disk" --repeat 2 -- bash -ec '
		test -b ${ROLLBACK_DEVICE}p2
		echo 5M,1M | sfdisk --quiet --lock --no-tell-kernel $ROLLBACK_DEVICE
		set_partition $ROLLBACK_DEVICE 1; set_partition $ROLLBACK_DEVICE 2; set_partition $ROLLBACK_DEVICE 1 10240 2048'
	assert_eq "$(partitions_of "$disk")" "$right"
	cmp "$disk" disk.img
}

test_a_stale_partition_that_stays_open_is_a_failure() {
	local disk
	need_fs ext4
	need_command sfdisk
	make_disk disk.img gpt 512
	disk=$(new_loop 32M --partscan)
	imgstore restore disk.img "$disk"
	exec 7<"${disk}p1"
	expect_status 0 rollback apply --image disk.img --device "$disk" --scan
	echo 1M,1M | sfdisk --quiet --wipe-partitions never disk.img
	expect_error 1 "the kernel's partitions are not those on it" rollback apply --force --image disk.img --device "$disk" --scan
}

run_tests "$@"
