#!/usr/bin/env bash
# A file system whose first sector ends like an MBR is read, unless that may list a partition.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

add_boot_loader() {
	random_bytes 1 440 | dd of=fs.img conv=notrunc status=none
	poke fs.img 510 '\x55\xaa'
	assert_eq "$(blkid -p -o value -s PTTYPE fs.img)" dos "what libblkid finds"
}

# add_entry NUMBER START: of 2,048 sectors; START is four bytes, as for printf.
add_entry() {
	poke fs.img $((446 + $1 * 16)) "\x80\0\0\0\x83\0\0\0$2\0\x08\0\0"
}

# assert_is_read TYPE SIZE [MKFS-OPTION...]
assert_is_read() {
	local target
	need_command jq
	new_fs "$@"
	fragstat --json fs.img >before
	add_boot_loader
	save_without_fallback fs.zst --force
	for target in fs.img fs.zst; do
		assert_same_json .free before <(fragstat --json "$target")
	done
	rm -f restored
	imgstore restore --quiet fs.zst restored
	cmp -n 512 fs.img restored
	check_fs restored
}

test_it_is_measured_and_stored_by_its_maps_with_its_boot_loader() {
	assert_is_read ext4 16M -b 4096
	assert_is_read ext4 16M -b 1024
	assert_is_read btrfs 128M
	assert_is_read f2fs 64M
}

test_its_files_are_read() {
	local type
	for type in ext4 btrfs; do
		need_fs "$type"
		new_fs "$type" 128M
		mount fs.img mnt
		random_bytes 1 8192 >mnt/file
		umount mnt
		add_boot_loader
		expect_status 0 fragstat --files --json fs.img
		assert_json stdout '.files.bytes == 8192 and .warnings == []'
	done
}

test_an_entry_for_the_file_system_itself_or_past_the_end_is_no_partition() {
	new_fs ext4 16M
	add_boot_loader
	add_entry 0 '\0\0\0\0'
	add_entry 1 '\0\x80\0\0'
	expect_status 0 fs_ranges gaps fs.img
	save_without_fallback fs.zst
	expect_status 0 fragstat fs.zst
}

test_any_entry_within_the_device_is_a_partition() {
	local number
	for number in 0 1 2 3; do
		new_fs ext4 16M
		add_boot_loader
		add_entry "$number" '\xff\x7f\0\0'
		assert_refused "$NOT_SUPPORTED" 'partitioned disk.*dos'
		expect_error 1 'partitioned disk' fragstat --files fs.img
		expect_error 1 'partitioned disk' fragstat grep fs.img
	done
}

run_tests "$@"
