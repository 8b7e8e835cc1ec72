#!/usr/bin/env bash
# fragstat on F2FS, which the host's kernel may lack.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

test_f2fs_files_agree_with_filefrag_and_the_image_is_untouched() {
	local before file
	modprobe f2fs
	new_fs f2fs fs.img
	for file in a b c a b c; do
		random_bytes 1 65536 >>"mnt/$file"
		sync -f mnt
	done
	echo tiny >mnt/tiny
	expect_error 1 'mnt: .*only of a mounted' fragstat mnt
	expect_error 0 'no free-space figures' fragstat --files --json mnt
	mv stdout mounted.json
	assert_agrees_with_filefrag mounted.json mnt
	assert_json mounted.json '.free == null and .files.extents == 7'
	umount mnt
	before=$(fingerprint fs.img)
	expect_status 0 fragstat --files --json fs.img
	assert_same_json .files stdout mounted.json
	assert_json stdout '.fs == "f2fs" and .free.bytes > 0 and .warnings == []'
	assert_eq "$(fingerprint fs.img)" "$before" "the image"
}

test_fallocated_blocks_have_no_place_and_no_score() {
	modprobe f2fs
	new_fs f2fs fs.img
	fallocate -l 4M mnt/reserved
	fallocate -l 1M mnt/partly
	random_bytes 1 64K | dd of=mnt/partly bs=64K seek=4 conv=notrunc iflag=fullblock status=none
	echo tiny >mnt/tiny
	expect_error 0 'has no place yet.*: 2' fragstat --files --json mnt
	assert_json stdout '.files | .count == 3 and .pending == 2 and .unmeasured == 1 and .empty == 0
		and .pending_bytes == 5 * 1048576 - 65536 and .unwritten_bytes == 0 and .inline == 1
		and .extents == 2 and .later_blocks == 15 and .layout_score == 1 and .walk_layout_score == 1'
	expect_error 0 'unwritten or holes' fragstat grep --json mnt
	assert_json stdout '.unwritten_bytes == 5 * 1048576 - 65536'
}

# assert_takes_what_f2fs_says FOLDER: its files are whole blocks, less those that compression saved.
assert_takes_what_f2fs_says() {
	local file blocks=0
	sync -f mnt
	for file in "$1"/*; do
		blocks=$((blocks + ($(stat -c %s "$file") + 4095) / 4096 - $(f2fs_io get_cblocks "$file")))
	done
	expect_status 0 fragstat --files --json "$1"
	assert_json stdout ".files | .bytes == $blocks * 4096 and .compressed == 2 and .pending == 0
		and .unsized? == null and .extents < 20"
}

test_compressed_clusters_count_by_their_blocks_encrypted_or_not() {
	local folder log_size
	modprobe f2fs
	new_fs f2fs fs.img -O extra_attr,compression,encrypt
	fill files plain
	# More clusters than one FIEMAP call returns.
	seq 700000 >files/text
	{ random_bytes 1 100K && seq 50000 && head -c 200K /dev/zero && random_bytes 2 100K; } >files/mixed
	for log_size in 2 4; do
		mount -o "remount,compress_algorithm=lz4,compress_log_size=$log_size,compress_extension=*" mnt
		mkdir "mnt/open-$log_size"
		encrypt "mnt/secret-$log_size"
		for folder in mnt/{open,secret}-"$log_size"; do
			chattr +c "$folder"
			cp --sparse=never files/* "$folder"
			assert_takes_what_f2fs_says "$folder"
		done
	done
	umount mnt
	expect_error 0 'for lack of their key: 6' fragstat --files --json fs.img
	assert_json stdout '.files | .count == 6 and .unreadable == 6'
}

# The blocks in an inode and the jumps between them. The two highest addresses are marks.
judge_addresses() {
	local address blocks=0 jumps=-1 next=0
	for address in $(dump.f2fs -d 1 -i "$(printf %x "$1")" fs.img <<<n | sed -n 's/^i_addr.*: \([0-9]*\)\].*/\1/p'); do
		((address && address < 0xfffffffe)) || continue
		blocks=$((blocks + 1)) jumps=$((jumps + (address != next))) next=$((address + 1))
	done
	echo ".bytes == $blocks * 4096 and .jumps == $jumps"
}

test_clusters_that_are_scattered_or_released_agree_with_dump_f2fs() {
	local inode
	modprobe f2fs
	new_fs f2fs fs.img -O extra_attr,compression
	mount -o remount,compress_algorithm=lz4,compress_log_size=3,mode=fragment:block mnt
	mkdir mnt/folder
	chattr +c mnt/folder
	{ seq 100000 && random_bytes 1 200K && seq 100000; } >mnt/folder/file
	sync -f mnt
	random_bytes 2 4096 | dd of=mnt/folder/file bs=4096 seek=21 conv=notrunc status=none
	seq 30000 | dd of=mnt/folder/file bs=1M seek=2 conv=notrunc status=none
	inode=$(stat -c %i mnt/folder/file)
	fragstat --files --json mnt >reserved.json
	f2fs_io release_cblocks mnt/folder/file
	umount mnt
	fragstat --files --json fs.img >released.json
	assert_json released.json ".files | $(judge_addresses "$inode") and .jumps > 40"
	assert_same_json .files reserved.json released.json
}

run_tests "$@"
