#!/usr/bin/env bash
# imgstore save: what it keeps, what it refuses, and the format that it writes.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"

set_up_once() {
	make_image_fixtures
}

test_zstd_yields_a_sound_file_system_without_the_free_space() {
	check_fs "$EXPECTED"
	assert_eq "$(size_of "$EXPECTED")" "$(size_of "$RAW")"
	debugfs -R 'cat random' "$EXPECTED" | cmp - <(random_bytes 1 5M)
	assert_true "$(size_of "$IMAGE") < 6 * 2^20" "5 MiB of files, and none of the stale bytes"
	zstd -qt "$IMAGE"
}

test_keep_all_keeps_every_byte_of_any_size() {
	local size
	imgstore save --keep all "$RAW" all.zst
	assert_equals_image "$RAW" all.zst
	for size in 1 4097 2097152 2097153; do
		random_bytes 3 "$size" >odd.img
		imgstore save --force --keep all odd.img odd.zst
		assert_equals_image odd.img odd.zst
		imgstore restore --force odd.zst back.img
		cmp odd.img back.img
	done
}

test_files_of_a_metadata_image_read_as_zeros_whatever_the_target_held() {
	expect_status 0 imgstore save --json --keep metadata "$RAW" meta.zst
	assert_json stdout '.keep == "metadata" and .fallback == null and .file_bytes < 100000'
	random_bytes 4 24M >target.img
	imgstore restore --force --gaps skip meta.zst target.img
	check_fs target.img
	debugfs -R 'cat random' target.img | cmp - <(head -c 5M /dev/zero)
}

assert_kept_whole_because() {
	expect_error 0 "warning: .*$2.*; keeping everything" imgstore save --quiet --json "$1" "$1.zst"
	assert_json stdout '.keep == "all" and .gap_bytes == 0 and (.fallback | length > 0)'
	assert_equals_image "$1" "$1.zst"
}

test_what_cannot_be_proved_free_is_kept_and_the_warning_says_why() {
	need_command sfdisk
	random_bytes 5 3M >unknown
	assert_kept_whole_because unknown 'no known file system'
	random_bytes 6 8M >disk
	echo , | sfdisk -q --label gpt disk
	assert_kept_whole_because disk 'partitioned disk'
	cp "$RAW" dirty
	debugfs -w -R 'feature needs_recovery' dirty
	assert_kept_whole_because dirty journal
	cp "$RAW" future
	debugfs -w -R 'feature FEATURE_I30' future
	assert_kept_whole_because future feature
}

test_a_reader_written_from_the_specification_agrees() {
	local frame
	for frame in 4K 2M; do
		imgstore save --frame-size "$frame" "$RAW" - |
			"$BUILD/tests/system/imgstore/reference_reader" found.img >gaps
		cmp found.img "$EXPECTED"
	done
	assert_eq "$(awk '{ sum += $2 } END { print sum / 4096 }' gaps)" \
		"$(dumpe2fs -h "$RAW" | awk '/^Free blocks/ { print $3 }')" "blocks in gaps"
}

test_the_sample_of_version_1_still_reads() {
	local sample=$ROOT/tests/samples/imgstore/v1.img.zst
	imgstore restore "$sample" sample.img
	assert_equals_image sample.img "$sample"
	assert_eq "$(debugfs -R 'cat hello' sample.img)" "hello, agekit"
	"$BUILD/tests/system/imgstore/reference_reader" found.img <"$sample"
	expect_status 0 imgstore info --json "$sample"
	assert_json stdout '.image_version == 1 and .fs == "ext4" and .provenance.label == "sample"'
	imgstore restore --gaps fill "$sample" filled.img
	assert_eq "$(digest_of filled.img)" "2940697161 8388608" "the fill, which no version may change,"
}

test_a_huge_sparse_image_stays_small_and_sparse() {
	truncate -s 1T huge.img || skip "needs sparse files of 1 TiB"
	random_bytes 7 1M | overwrite huge.img $((700 * 2 ** 30 + 123))
	imgstore save --keep all huge.img huge.zst
	assert_true "$(size_of huge.zst) < 34 * 2^20"
	imgstore restore huge.zst back.img
	assert_eq "$(size_of back.img)" $((2 ** 40))
	assert_true "$(du -k back.img | cut -f 1) < 2048" "KiB allocated"
	bytes_at back.img $((700 * 2 ** 30 + 123)) 1M | cmp - <(random_bytes 7 1M)
	imgstore verify huge.zst huge.img
}

test_a_stored_image_can_be_stored_again() {
	imgstore save --keep metadata "$IMAGE" meta.zst
	imgstore save --level 9 --threads 1 meta.zst again.zst
	zstd -qdc meta.zst >meta.img
	assert_equals_image meta.img again.zst
	expect_status 0 imgstore info --json again.zst
	assert_json stdout '.provenance | .keep == "metadata" and .level == 9'
}

test_an_existing_image_is_replaced_only_by_force_and_never_by_its_source() {
	echo precious >image.zst
	expect_error 1 'already exists; use --force' imgstore save "$RAW" image.zst
	assert_grep precious image.zst
	imgstore save --force "$RAW" image.zst
	assert_equals_image "$EXPECTED" image.zst
	cp "$RAW" raw.img
	ln raw.img link.img
	expect_error 1 'same file' imgstore save --force raw.img link.img
	cmp raw.img "$RAW"
}

test_mistakes_are_named() {
	: >empty
	expect_error 1 'empty: is empty' imgstore save empty out.zst
	expect_error 1 'missing: cannot open' imgstore save missing out.zst
	expect_error 1 'is a directory' imgstore save . out.zst
	expect_error 1 'name a device or a file' imgstore save - out.zst
	expect_error 2 'power of two' imgstore save --frame-size 48K "$RAW" out.zst
	expect_error 2 'cannot share standard output' imgstore save --json "$RAW" -
	expect_error 1 'No space left' imgstore save "$RAW" /dev/full
	[[ ! -e out.zst ]] || fail "out.zst was left behind"
}

test_a_full_disk_leaves_no_file() {
	need_root
	mkdir small
	mount -t tmpfs -o size=1M tmpfs small
	expect_error 1 'No space left' imgstore save "$RAW" small/image.zst
	expect_error 1 'No space left' imgstore restore "$IMAGE" small/raw.img
	assert_eq "$(ls -A small)" ""
}

test_a_source_that_is_mounted_read_write_is_refused_and_no_source_changes() {
	local loop before
	need_fs ext4
	cp "$RAW" raw.img
	loop=$(attach_loop raw.img)
	mkdir mnt
	mount "$loop" mnt
	expect_error 1 'mounted read-write on .*/mnt' imgstore save "$loop" out.zst
	expect_error 1 'mounted read-write' imgstore save raw.img out.zst
	mount -o remount,ro mnt
	before=$(digest_of "$loop")
	imgstore save "$loop" out.zst
	assert_eq "$(digest_of "$loop")" "$before"
	umount mnt
	before=$(digest_of "$loop")
	imgstore save --keep metadata "$loop" meta.zst
	assert_eq "$(digest_of "$loop")" "$before"
}

run_tests "$@"
