#!/usr/bin/env bash
# Whole disks, single partitions of them, and targets of another size than the image.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

readonly M=1048576 GPT=../fixtures/gpt MBR=../fixtures/mbr

set_up_once() {
	local name
	need_command zstd jq
	for name in gpt mbr; do
		"make_${name}_disk" $name.img
		imgstore save --quiet $name.img $name.zst
		zstd -qdc $name.zst >$name.expected
	done
}

# assert_stored_by_partition RAW IMAGE: each file system as if it were saved alone, all else as it is.
assert_stored_by_partition() {
	local place
	cp "$1" expected
	for place in '1M 6M' '9M 8M'; do
		bytes_of "$1" "${place% *}" "${place#* }" >alone
		imgstore save --quiet alone - | zstd -qdc >alone.kept
		check_fs alone.kept
		put_bytes expected "${place% *}" <alone.kept
	done
	assert_equals_image expected "$2"
	assert_true "$(size_of "$2") < 11 * $M" "the size of 10 MiB of random bytes, and two file systems"
}

test_each_partition_is_stored_by_its_own_rules_and_all_between_them_is_kept() {
	assert_stored_by_partition $GPT.img $GPT.zst
	assert_stored_by_partition $MBR.img $MBR.zst
	expect_error 0 'partition 6: holds no known file system; keeping everything there' \
		imgstore save --json --keep metadata $MBR.img metadata.zst
	assert_json stdout '.keep == "metadata" and (.fallback | test("partition 6"))'
	imgstore restore --partition 5 metadata.zst five
	check_fs five
	debugfs -R 'cat text' five | cmp - <(head -c "$(seq 100000 | wc -c)" /dev/zero)
	"$BUILD/tests/system/imgstore/reference_reader" found <$GPT.zst >gaps
	cmp found $GPT.expected
}

test_large_sectors_are_told_from_a_device_and_from_a_file() {
	local name source target
	for name in gpt mbr; do
		"make_${name}_disk" $name.img 4096
		for source in $name.img "$(attach_loop $name.img --sector-size 4096)"; do
			imgstore save --quiet --force "$source" $name.zst
			imgstore info --json $name.zst >shown
			assert_json shown '.sector_size == 4096 and [.partitions[].fs // empty] == ["ext4", "ext4"]'
		done
		assert_stored_by_partition $name.img $name.zst
		expect_error 1 'made for 4096-byte sectors' imgstore restore $name.zst "$(new_loop 24M)"
		for target in 21M 40M; do
			target=$(new_loop $target --sector-size 4096)
			imgstore restore $name.zst "$target"
			assert_eq "$(table_of "$target")" "$(table_of "$source")"
			[[ $name == mbr ]] || assert_gpt_is_sound "$target"
			imgstore verify $name.zst "$target"
		done
	done
}

test_xfs_and_btrfs_partitions_take_what_they_take_alone() {
	local type offset=1 sum=0
	need_command mkfs.xfs mkfs.btrfs
	truncate -s 130M disk
	printf '%s\n' 'label: gpt' 1M,64M 65M,64M | partition_disk disk 512
	for type in xfs btrfs; do
		random_bytes 1 64M >$type
		if [[ $type == xfs ]]; then
			# With these three, as in xfstests, mkfs.xfs goes below 300 MB.
			TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_fs xfs xfs -K
		else
			make_fs btrfs btrfs -K --mixed
		fi
		put_bytes disk ${offset}M <$type
		offset=65
		sum=$((sum + $(imgstore save --json $type $type.zst | jq .data_bytes)))
	done
	imgstore save --json disk disk.zst >saved
	assert_json saved ".fallback == null and .data_bytes <= $sum + $M and .data_bytes < 16 * $M"
	imgstore restore --gaps fill --partition 1 disk.zst one
	imgstore restore --gaps fill --partition 2 disk.zst two
	check_fs one
	check_fs two
}

# assert_kept_whole_because FILE REASON [STATUS]: that of --partition, 1 where Linux finds none either.
assert_kept_whole_because() {
	expect_error 0 "warning: .*$2.*; keeping everything\$" imgstore save --quiet --force --json "$1" whole.zst
	assert_json stdout '.keep == "all" and .gap_bytes == 0'
	assert_equals_image "$1" whole.zst
	imgstore info --json whole.zst >shown
	assert_json shown ".image_version == 1 and (.partitions_error | test(\"$2\"))"
	expect_error "${3:-0}" "$2" imgstore restore --force --partition 1 whole.zst one
}

# spoil RAW OFFSET BYTES REASON [STATUS]: the bytes are as printf %b takes them.
spoil() {
	cp "$1" bad
	printf %b "$3" | put_bytes bad "$2"
	assert_kept_whole_because bad "${@:4}"
}

test_a_table_in_doubt_keeps_every_byte_and_says_why() {
	spoil $GPT.expected 1060 x 'primary GPT table is corrupt' 1
	spoil $GPT.expected 512 x 'first header is missing' 1
	spoil $GPT.expected $((24 * M - 33 * 512 + 40)) x 'backup GPT table is corrupt'
	spoil $GPT.expected 450 '\x83' 'without its protective MBR'
	spoil $GPT.expected 462 '\0\0\0\0\x83\0\0\0\0\x08\0\0\0\x30\0\0' hybrid
	spoil $MBR.expected 459 '\x50' 'partition 1 overlaps the table'
	spoil $MBR.expected $((8 * M + 510)) x 'lacks its mark'
	spoil $MBR.expected $((8 * M + 470)) '\0\0\0\0' 'has no end' 1
	spoil $MBR.expected 478 '\0\0\0\0\x83\0\0\0\0\x10\0\0\0\x08\0\0' 'partition 3 overlaps partition 1'
	head -c 19M $MBR.expected >bad
	assert_kept_whole_because bad 'does not lie within the disk'
	head -c 20M $GPT.expected >bad
	assert_kept_whole_because bad 'outside the disk'
	cp $GPT.expected bad
	echo 1M,6M | partition_disk bad 512
	tail -c 1M $GPT.expected | put_bytes bad 23M
	assert_kept_whole_because bad 'two copies of the GPT differ'
}

test_the_most_partitions_that_a_gpt_usually_has_are_stored() {
	truncate -s 4M many
	{ printf '%s\n' 'label: gpt' 'grain: 512' && printf 'size=16, name=%s\n' {1..128}; } | partition_disk many 512
	expect_error 0 'other partitions too' imgstore save many many.zst
	imgstore info --json many.zst >shown
	assert_json shown '.partitions | length == 128 and .[127].name == "128"'
	imgstore restore many.zst again
	cmp many again
}

test_info_lists_the_partitions() {
	local image
	for image in $MBR.zst $MBR.img <(cat $MBR.zst); do
		imgstore info --json "$image" >shown
		assert_json shown ".partition_table == \"dos\" and .least_size == 20 * $M and
			[.partitions[] | [.number, .offset / $M, .size / $M, .type, .label?]] ==
			[[1, 1, 6, \"83\", \"one\"], [2, 8, 12, \"5\", null], [5, 9, 8, \"83\", \"two\"], [6, 18, 1, \"83\", null]]"
	done
	imgstore info $GPT.zst >shown
	assert_grep '^format version +2$' shown
	assert_grep '^ +1 +1 MiB +6 MiB +[0-9.]+ MiB +ext4 +one +first +[0-9a-f-]{36}$' shown
}

test_on_a_larger_disk_the_backup_gpt_goes_to_the_end_and_nothing_else_is_touched() {
	local disk
	need_root
	disk=$(new_loop 40M)
	scribble "$disk"
	bytes_of "$disk" 24M $((16 * M - 33 * 512)) >between
	expect_error 0 'backup GPT belongs at its end' imgstore restore --json - "$disk" < <(cat $GPT.zst)
	assert_json stdout ".gpt_moved and .size == 40 * $M and .image_size == 24 * $M"
	assert_gpt_is_sound "$disk"
	assert_eq "$(table_of "$disk")" "$(table_of $GPT.img)"
	cmp -n 446 "$disk" $GPT.img
	cmp -i 1024 -n $((24 * M - 35 * 512)) "$disk" $GPT.expected
	bytes_of "$disk" 24M $((16 * M - 33 * 512)) | cmp - between
	imgstore verify $GPT.zst "$disk"
	echo x | put_bytes "$disk" $((40 * M - 100))
	expect_status 1 imgstore verify --json $GPT.zst "$disk"
	assert_json stdout ".ranges == [{offset: (40 * $M - 4096), length: 4096}]"
	# As it always was.
	expect_error 0 'byte for byte' imgstore restore --force $GPT.img "$disk"
	cmp -n 24M "$disk" $GPT.img
}

test_the_gpt_suits_a_disk_of_any_size_that_has_room() {
	local least=$((18 * 2048 + 33)) own=$((24 * 2048)) sectors disk gaps=(zero skip fill)
	need_root
	RANDOM=16
	for sectors in $least $((least + 1)) $((own - 1)) $((own + 1)) $((own + 34)) $((own + 4096 + 7)) \
		$((least + RANDOM)) $((least + RANDOM)); do
		disk=$(new_loop $((sectors * 512)))
		imgstore restore --quiet --gaps "${gaps[sectors % 3]}" $GPT.zst "$disk"
		assert_gpt_is_sound "$disk"
		assert_eq "$(table_of "$disk")" "$(table_of $GPT.img)"
		assert_eq "$(sfdisk --json "$disk" | jq .partitiontable.lastlba)" $((sectors - 34))
		imgstore verify --quiet --gaps "${gaps[sectors % 3]}" $GPT.zst "$disk"
		bytes_of "$disk" 9M 8M >two
		imgstore verify --quiet --gaps skip --partition 2 $GPT.zst two
	done
	disk=$(new_loop $((least * 512 - 512)))
	expect_error 1 "too small.*$((least * 512 - 512)) bytes.*25165824 bytes.*fit in .*$((least * 512)) bytes.*1, 2, 3" \
		imgstore restore $GPT.zst "$disk"
	cmp -n 18M "$disk" /dev/zero
}

test_a_disk_of_over_2_tib_gets_its_backup_too() {
	local disk
	need_root
	disk=$(new_loop 3T)
	imgstore restore $GPT.zst "$disk"
	assert_gpt_is_sound "$disk"
	imgstore verify $GPT.zst "$disk"
}

test_a_smaller_disk_is_enough_if_the_last_partition_ends_inside_it() {
	local disk image
	need_root
	disk=$(new_loop 20M)
	for image in $MBR.zst $MBR.expected; do
		expect_error 0 'the rest is left out' imgstore restore --force "$image" "$disk"
		cmp -n 20M "$disk" $MBR.expected
		imgstore verify "$image" "$disk"
	done
	imgstore restore --force $GPT.img "$disk"
	assert_gpt_is_sound "$disk"
	imgstore verify $GPT.img "$disk"
	expect_error 1 'too small.*partitions would fit in 20 MiB' imgstore restore $MBR.zst "$(new_loop 19M)"
}

test_a_smaller_device_is_enough_if_the_file_system_ends_inside_it() {
	local disk small image
	need_root
	bytes_of $GPT.expected 9M 12M >raw
	imgstore save --quiet raw stored
	zstd -q <raw >plain
	disk=$(new_loop 8M)
	small=$(new_loop $((8 * M - 512)))
	for image in stored raw plain; do
		scribble "$disk"
		imgstore restore $image "$disk"
		cmp -n 8M "$disk" raw
		imgstore verify $image "$disk"
		scribble "$disk"
		imgstore restore - "$disk" < <(cat $image)
		cmp -n 8M "$disk" raw
		expect_error 1 'too small.*8388096 bytes.*12582912 bytes.*file system would fit in 8 MiB' \
			imgstore restore $image "$small"
	done
	check_fs "$disk"
	debugfs -w -R 'feature needs_recovery' raw
	expect_error 1 'too small.*all of it must fit' imgstore restore raw "$disk"
}

test_one_partition_is_restored_alone() {
	local image disk
	bytes_of $MBR.expected 9M 8M >expected
	for image in $MBR.zst $MBR.expected <(cat $MBR.zst); do
		imgstore restore --partition 5 "$image" five
		cmp five expected
	done
	imgstore restore --partition 2 $GPT.zst - | cmp - <(bytes_of $GPT.expected 9M 8M)
	expect_error 1 'partition 2 is an extended one.*choose from 1, 5, 6' imgstore restore --partition 2 $MBR.zst x
	expect_error 1 'partition 4 does not exist' imgstore restore --partition 4 $GPT.zst x
	expect_error 1 'has no partition table' imgstore restore --partition 1 five x
	expect_error 1 'only be read in order' imgstore restore --partition 1 - x < <(cat $MBR.img)
	[[ ! -e x ]] || fail "x was made"
	expect_error 1 'labelled "two"; use --force' imgstore restore --partition 1 $MBR.zst five
	need_root
	disk=$(new_loop 7M)
	expect_error 1 'too small.*partition 5 has 8 MiB' imgstore restore --partition 5 $MBR.zst "$disk"
}

test_a_partition_may_start_at_any_sector() {
	local disk
	random_bytes 5 8M >old
	printf '%s\n' 'label: dos' 63,12288 | partition_disk old 512
	put_ext4 old $((63 * 512)) 6M old
	imgstore save old old.zst
	zstd -qdc old.zst >expected
	need_root
	disk=$(new_loop 6M --sector-size 4096)
	scribble "$disk"
	imgstore restore --partition 1 old.zst "$disk"
	bytes_of expected $((63 * 512)) 6M | cmp - "$disk"
	check_fs "$disk"
	expect_error 1 '4096-byte sectors' imgstore restore --partition 1 - "$disk" < <(cat old.zst)
}

test_no_partition_mounts_after_a_restore_that_is_cut_short() {
	cp $GPT.img disk
	expect_error 1 'cut short' imgstore restore --force - disk < <(head -c -1 $GPT.zst)
	expect_status 2 blkid -p disk
	expect_status 2 blkid -p --offset 9M disk
}

test_the_sample_of_version_2_opens() {
	local sample=$ROOT/tests/samples/imgstore/v2.img.zst
	imgstore verify "$sample"
	imgstore info --json "$sample" >shown
	assert_json shown '.image_version == 2 and [.partitions[].label] == ["one", "two"]'
	imgstore restore --partition 2 "$sample" two
	assert_eq "$(debugfs -R 'cat label' two)" two
	imgstore save --json two two.zst
	imgstore info --json two.zst >shown
	assert_json shown '.image_version == 1'
}

run_tests "$@"
