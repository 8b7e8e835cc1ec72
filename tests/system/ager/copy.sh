#!/usr/bin/env bash
# ager copy: contents, layout and mistakes.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

make_source() {
	mkdir -p source/a/"b c" source/closed
	random_bytes 1 700001 >source/a/data
	echo tiny >"source/a/b c/"$'é\n\xff'
	touch source/empty
	truncate -s 3M source/sparse
	echo middle | dd of=source/sparse bs=1M seek=1 conv=notrunc status=none
	fallocate -l 2M source/unwritten
	fallocate -l 2M source/partly
	echo written | dd of=source/partly bs=1M seek=1 conv=notrunc status=none
	ln source/a/data source/closed/link
	ln -s nowhere source/dangling
	mkfifo source/fifo
	chmod 4751 source/a/data
	chmod 555 source/closed
	touch -h -d '2001-02-03 04:05:06.789' source/a source/a/data source/dangling
}

# assert_faithful DIR
assert_faithful() {
	local tree
	assert_same_trees source "$1"
	for tree in source "$1"; do
		find "$tree" -mindepth 1 -name lost+found -prune -o -printf '%P %m %U %T@\n' | sort >"${tree##*/}.stats"
	done
	diff source.stats "${1##*/}.stats"
	assert_true "$(stat -c %b "$1/sparse") < 512" "the blocks of a sparse file"
	assert_true "$(stat -c %b "$1/unwritten") >= 4096" "the blocks of an unwritten file"
}

test_a_directory_is_copied_into_a_directory() {
	make_source
	mkdir fresh
	expect_status 0 ager copy source --dir fresh --json
	assert_json stdout '.files == 7, .folders == 3'
	assert_faithful fresh
	chmod u+w ./*/closed
}

test_unwritten_ranges_stay_so_on_every_file_system() {
	local type
	need_command filefrag
	need_fs ext4
	mkdir source
	make_fs ext4 "$(new_loop 32M | tee device)" -I 256
	mount "$(<device)" source
	make_source
	chown 123 source/empty
	# Having been read, an unwritten file passes for data.
	cksum source/unwritten source/partly >/dev/null
	for type in ext4 xfs btrfs; do
		need_fs "$type"
		ager copy source --fs "$type" --size 320M -o "$type.img" >/dev/null
		check_fs "$type.img"
		mount_image "$type.img" "$type"
		assert_faithful "$type"
		assert_eq "$(filefrag -v "$type/unwritten" | awk '/^ +[0-9]+:/ && !/unwritten/')" "" "written extents"
		assert_true "$(count_unwritten "$type/unwritten") > 0 && $(count_unwritten "$type/partly") == 2"
	done
}

test_an_aged_image_lends_its_size_and_type_and_loses_its_fragmentation() {
	need_fs xfs
	need_command jq zstd
	ager run --workload fsfb --fs xfs --size 320M --rounds 15 --folders 50 -o aged.img.zst >/dev/null
	zstd -qd aged.img.zst
	cksum aged.img* >before
	for source in aged.img.zst "$(attach_loop aged.img)" aged.img; do
		expect_status 0 ager copy "$source" -o fresh.img --force --json
		assert_json stdout '.fs == "xfs", .size == 320 * 1048576, (.fullness - 0.95 | fabs) < 0.01'
	done
	cksum aged.img* | diff before -
	assert_true "$(fragstat --json fresh.img | jq .free.extents) * 3 < $(fragstat --json aged.img | jq .free.extents)"
	mount_image aged.img aged
	mount_image fresh.img fresh
	assert_same_trees aged fresh
}

test_a_copy_is_no_more_fragmented_than_cp_leaves_it() {
	need_command jq
	for type in ext4 xfs; do
		need_fs "$type"
		ager run --profile agrawal --pace fast --data final --fs "$type" --size 320M --fullness 50% -o "$type.img" >/dev/null
		mount_image "$type.img" "$type"
		assert_as_compact_as_cp "$type" "$type" 320M
	done
	need_fs btrfs
	assert_as_compact_as_cp xfs btrfs 400M
}

test_a_copy_inside_its_source_does_not_copy_itself() {
	mkdir -p source/inner
	echo text >source/file
	expect_status 0 ager copy source --dir source/inner
	assert_eq "$(find source/inner -mindepth 1)" source/inner/file
}

test_mistakes_leave_the_source_and_no_output() {
	need_fs ext4
	mkdir source
	random_bytes 1 9000000 >source/large
	expect_error 2 'needs --size' ager copy source -o fresh.img
	expect_error 1 'too small' ager copy source --size 8M -o fresh.img
	expect_error 1 'missing.*No such file' ager copy missing -o fresh.img
	[[ ! -e fresh.img ]] || fail "a failed copy left an image"
	ager copy source --size 16M -o fresh.img >/dev/null
	ln -s fresh.img alias.img
	expect_error 1 'are the same file' ager copy fresh.img -o alias.img --force
}

test_one_partition_of_a_disk_is_copied_with_its_own_size_and_format() {
	local source
	need_fs ext4
	make_mbr_disk disk
	imgstore save --quiet disk disk.zst
	for source in disk disk.zst "$(attach_loop disk --read-only)"; do
		expect_error 1 'choose one of 1, 5, 6 by --partition' ager copy "$source" -o copy.img --force
		ager copy "$source" --partition 5 -o copy.img --force --json >result
		assert_json result '.partition == 5 and .size == 8388608 and .format_differences == []'
		check_fs copy.img
		assert_eq "$(blkid -p -o value -s LABEL copy.img)" two
		debugfs -R 'cat text' copy.img | cmp - <(seq 100000)
	done
	expect_error 1 'partition 2 is an extended one' ager copy disk.zst --partition 2 -o other.img
	expect_error 1 'has no partition table' ager copy copy.img --partition 1 -o other.img
	expect_error 1 'is a directory' ager copy . --partition 1 --size 8M -o other.img
}

test_a_partition_is_copied_to_its_neighbour_and_never_onto_itself() {
	local disk target
	need_fs ext4
	make_gpt_disk image
	disk=$(new_loop 24M --partscan)
	imgstore restore image "$disk"
	for target in "$disk" "${disk}p1"; do
		expect_status 1 ager copy "$disk" --partition 1 --device "$target" --force
		cmp image "$disk"
	done
	ager copy "$disk" --partition 1 --device "${disk}p2" --force
	assert_eq "$(debugfs -R 'cat label' "${disk}p2")" one
	cmp -n 9M image "$disk"
	expect_error 1 'same storage' ager run --like "$disk" --partition 1 --device "${disk}p1" --force
	ager run --like "$disk" --partition 1 --device "${disk}p2" --force
	cmp -n 9M image "$disk"
}

run_tests "$@"
