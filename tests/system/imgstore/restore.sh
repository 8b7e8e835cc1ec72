#!/usr/bin/env bash
# imgstore restore: targets, gaps, and what it will not overwrite.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"

set_up_once() {
	make_image_fixtures
}

test_a_device_full_of_other_bytes_comes_to_equal_the_image() {
	local sector loop
	need_root
	for sector in 512 4096; do
		loop=$(new_loop 24M --sector-size "$sector")
		scribble "$loop"
		expect_status 0 imgstore restore --json "$IMAGE" "$loop"
		assert_json stdout '.written_bytes + .zeroed_bytes == .size and .written_bytes < 10e6'
		assert_equals_image "$loop" "$IMAGE"
	done
}

test_gaps_smaller_than_a_sector_spare_their_neighbours() {
	local gaps loop file
	need_root
	mkdir tree
	for file in {1..40}; do random_bytes "$file" 3000 >"tree/$file"; done
	truncate -s 16M small-blocks.img
	make_fs ext4 small-blocks.img -b 1024 -d tree
	printf 'rm %s\n' {1..40..2} | debugfs -w -f - small-blocks.img
	imgstore save small-blocks.img image.zst
	loop=$(new_loop 16M --sector-size 4096)
	for gaps in zero skip fill; do
		scribble "$loop"
		imgstore restore --any-sector-size --gaps "$gaps" image.zst "$loop"
		imgstore verify --gaps "$gaps" image.zst "$loop"
		check_fs "$loop"
		imgstore save --force "$loop" again.zst
		cmp <(zstd -qdc again.zst) <(zstd -qdc image.zst)
	done
}

test_a_new_file_is_sparse_and_needs_no_root() {
	as_user imgstore restore "$IMAGE" 'néw file.img'
	cmp 'néw file.img' "$EXPECTED"
	assert_true "$(du -k 'néw file.img' | cut -f 1) < 8 * 1024" "KiB allocated"
}

test_an_existing_file_needs_force_and_takes_the_size_of_the_image() {
	local size
	for size in 10 30M; do
		random_bytes 1 "$size" >target.img
		expect_error 1 'already exists; use --force' imgstore restore "$IMAGE" target.img
		cmp target.img <(random_bytes 1 "$size")
		imgstore restore --force "$IMAGE" target.img
		cmp target.img "$EXPECTED"
		assert_true "$(du -k target.img | cut -f 1) < 8 * 1024" "KiB allocated"
	done
}

# Prints the offset and the length of a gap that is well away from both ends.
inner_gap() {
	"$BUILD/tests/system/imgstore/reference_reader" unused.img <"$IMAGE" |
		awk '$2 >= 6 * 2^20 { print $1 + 2^20, 4 * 2^20; exit }'
}

test_skip_leaves_gaps_and_fill_makes_them_incompressible() {
	local offset length
	read -r offset length < <(inner_gap)
	random_bytes 9 24M | tee old.img >target.img
	imgstore restore --force --gaps skip "$IMAGE" target.img
	check_fs target.img
	cmp <(bytes_at target.img "$offset" "$length") <(bytes_at old.img "$offset" "$length")
	imgstore restore --gaps fill "$IMAGE" target.img
	check_fs target.img
	assert_true "$(bytes_at target.img "$offset" "$length" | zstd | wc -c) >= $length"
	imgstore restore --gaps fill "$IMAGE" - | cmp - target.img
}

test_no_old_signature_survives_even_past_the_image() {
	local loop
	need_root
	need_command sfdisk mkfs.btrfs
	loop=$(new_loop 120M)
	echo , | sfdisk -q --label gpt --no-reread --no-tell-kernel "$loop"
	echo beyond | overwrite "$loop" $((100 * 2 ** 20))
	expect_error 1 'gpt partition table; use --force' imgstore restore "$IMAGE" "$loop"
	imgstore restore --force --gaps skip "$IMAGE" "$loop"
	assert_eq "$(signatures_on "$loop")" ext4
	assert_eq "$(bytes_at "$loop" $((100 * 2 ** 20)) 6)" beyond
	make_fs btrfs "$loop"
	imgstore restore --force --gaps skip "$IMAGE" "$loop"
	assert_eq "$(signatures_on "$loop")" ext4
	check_fs "$loop"
}

test_a_smaller_device_is_refused_with_both_sizes_before_any_write() {
	local loop before image
	need_root
	loop=$(new_loop 20M)
	scribble "$loop"
	before=$(digest_of "$loop")
	zstd -q <"$RAW" >unsized.zst
	for image in "$IMAGE" "$RAW" unsized.zst <(cat "$IMAGE") <(zstd -qc "$RAW"); do
		expect_error 1 'too small.*20971520 bytes.*25165824 bytes' \
			imgstore restore --force "$image" "$loop"
	done
	assert_eq "$(digest_of "$loop")" "$before"
}

test_only_another_file_system_needs_force() {
	local loop before
	need_root
	loop=$(new_loop 24M)
	make_fs ext4 "$loop" -L home
	before=$(digest_of "$loop")
	expect_error 1 'ext4 file system labelled "home"; use --force' imgstore restore "$IMAGE" "$loop"
	assert_eq "$(digest_of "$loop")" "$before"
	imgstore restore --force "$IMAGE" "$loop"
	ln -s "$loop" link
	imgstore restore - link <"$IMAGE"
	zstd -qc "$EXPECTED" | imgstore restore - link
	assert_equals_image "$loop" "$IMAGE"
}

test_a_mounted_target_is_refused_even_by_force() {
	local loop
	need_fs ext4
	imgstore restore "$IMAGE" target.img
	loop=$(attach_loop target.img)
	mkdir mnt
	mount -o ro "$loop" mnt
	expect_error 1 'mounted .*unmount it first' imgstore restore --force "$IMAGE" "$loop"
	expect_error 1 "in use by $loop" imgstore restore --force "$IMAGE" target.img
	cmp mnt/random <(random_bytes 1 5M)
}

test_the_image_itself_is_no_target_under_any_name() {
	cp "$RAW" raw.img
	ln -s raw.img link.img
	expect_error 1 'same file' imgstore restore --force raw.img link.img
	expect_error 1 'same file' imgstore restore --force - raw.img <link.img
	cmp raw.img "$RAW"
	need_root
	expect_error 1 'same file' imgstore restore --force raw.img "$(attach_loop raw.img)"
}

test_a_mistyped_device_is_refused() {
	expect_error 1 'no such device' as_user imgstore restore "$IMAGE" /dev/agekit-no-such-disk
	expect_error 1 'character device' imgstore restore "$IMAGE" /dev/zero
}

run_tests "$@"
