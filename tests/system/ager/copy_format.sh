#!/usr/bin/env bash
# Images that are made to be compared are formatted alike, or the difference is named.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"

is_mixed() {
	btrfs inspect-internal dump-super "$1" | grep -c MIXED_GROUPS || true
}

ext_fields() {
	dumpe2fs -h "$1" 2>/dev/null | grep -E '^(Filesystem (volume|features)|Block size|Inode size|Reserved block count)' |
		sed 's/ needs_recovery//; s/ orphan_present//'
}

test_an_image_a_device_and_a_mount_lend_their_format() {
	local source
	new_source ext4 48M -b 2048 -I 512 -O inline_data,^metadata_csum -L 'my disk' -m 3
	echo text >source/file
	ext_fields source.img >wanted
	for source in source "$(findmnt -no SOURCE source)" source.img stored.img.zst; do
		if [[ $source == source.img ]]; then
			umount source
			imgstore save source.img stored.img.zst >/dev/null
		fi
		expect_status 0 ager copy "$source" -o copy.img --force --json
		assert_json stdout '.format_differences == [], .size == 48 * 1048576'
		ext_fields copy.img | diff wanted -
	done
	expect_status 0 ager copy source.img --device "$(new_loop 48M | tee device)"
	ext_fields "$(<device)" | diff wanted -
}

test_another_size_changes_only_what_follows_from_it() {
	new_source ext4 48M
	copy_source --size 600M
	assert_no_grep warning stderr
	assert_grep 'another size.*inodes' stderr
	assert_grep 'Block size: +1024' <(ext_fields copy.img)
}

test_each_difference_is_named() {
	new_source ext4 48M -O inline_data
	copy_source --mkfs-options '-b 4096' --quiet
	assert_grep 'warning: copy.img is not formatted as source.img: inline_data is off, not on' stderr
	assert_json stdout 'any(.format_differences[]; . == {what: "block size", source: "1024", copy: "4096"})'
	umount source
	tune2fs -o journal_data source.img >/dev/null
	copy_source
	assert_json stdout '[.format_differences[].what] == ["default mount options"]'
}

test_a_layout_that_no_option_gives_is_named() {
	new_source ext4 16M -O ^resize_inode,^has_journal
	umount source
	truncate -s 48M source.img
	resize2fs -f source.img >/dev/null 2>&1
	copy_source
	assert_json stdout "any(.format_differences[]; .what == \"hash of the tables' places\")"
	assert_grep "warning: copy.img is not formatted as source.img: hash of the tables' places" stderr
}

test_a_file_system_that_ends_before_its_image_lends_its_own_size() {
	new_source ext4 16M -O sparse_super2,fast_commit -E num_backup_sb=0 -J fast_commit_size=128
	umount source
	truncate -s 64M source.img
	copy_source
	assert_json stdout '.size == 16 * 1048576, .format_differences == []'
}

test_a_switch_to_mixed_mode_is_named() {
	new_source btrfs 300M
	fallocate -l 70M source/file
	copy_source --size 120M
	assert_grep 'warning: .*mixed mode is on, not off' stderr
}

test_the_three_way_comparison_on_a_small_btrfs_is_mixed_throughout() {
	local run=(ager run --workload fsfb --fs btrfs --fullness 80% --rounds 1 --folders 10)
	need_fs btrfs
	"${run[@]}" --size 64M -o full.img >/dev/null
	expect_status 0 "${run[@]}" --size 640M --workload-size 64M -o empty.img
	assert_grep 'mixed.*this one is too' stderr
	assert_no_grep 'formatted' stderr
	ager copy full.img -o unaged.img >/dev/null
	ager copy empty.img -o unaged-empty.img >/dev/null
	for image in full empty unaged unaged-empty; do
		assert_eq "$(is_mixed "$image.img")" 1 "mixed mode of $image"
	done
}

test_a_larger_target_has_the_block_size_of_the_workload_size() {
	local run=(ager run --workload fsfb --rounds 1 --folders 10)
	need_fs ext4
	"${run[@]}" --size 32M -o full.img >/dev/null
	"${run[@]}" --size 640M --workload-size 32M -o empty.img >/dev/null
	diff <(ext_fields full.img) <(ext_fields empty.img)
}

test_a_workload_size_that_cannot_be_formatted_is_named() {
	need_fs xfs
	expect_status 0 ager run --workload fsfb --rounds 1 --folders 10 --fs xfs --size 320M --workload-size 128M -o empty.img
	assert_grep 'warning: empty.img may be formatted otherwise than a target of 128 MiB' stderr
}

run_tests "$@"
