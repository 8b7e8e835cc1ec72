#!/usr/bin/env bash
# imgstore verify, info and list.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"

set_up_once() {
	make_image_fixtures
}

test_verify_passes_an_intact_image_and_names_the_damage_in_another() {
	expect_status 0 imgstore verify --json "$IMAGE"
	assert_json stdout .ok
	cp "$IMAGE" flipped.zst
	flip_bit flipped.zst 3000000
	expect_error 1 'flipped.zst: is damaged at offset 2[89]' imgstore verify flipped.zst
	head -c 3000000 "$IMAGE" >short.zst
	expect_error 1 'short.zst: .*cut short' imgstore verify --json short.zst
	assert_json stdout '.error | test("cut short")'
	expect_error 1 'raw image, which has no checksums' imgstore verify "$RAW"
}

test_verify_lists_the_ranges_that_differ() {
	cp "$EXPECTED" target.img
	echo 'past the end' >>target.img
	imgstore verify "$IMAGE" target.img
	flip_bit target.img 5000
	printf 'two blocks' | overwrite target.img $((20 * 2 ** 20 - 3))
	expect_status 1 imgstore verify --json "$IMAGE" target.img
	assert_json stdout '.ok == false and .differing_bytes == 12288 and
		.ranges == [{offset: 4096, length: 4096}, {offset: 20967424, length: 8192}]'
	expect_error 1 'only the first 1 ' imgstore verify --max-ranges 1 "$EXPECTED" target.img
	assert_grep '^ *4096 +4096$' stdout
	assert_grep 'differs .* in 12 KiB, in 2 ranges' stdout
	truncate -s 23M target.img
	expect_error 1 'too small' imgstore verify "$IMAGE" target.img
}

test_verify_can_ignore_the_gaps() {
	expect_error 1 'only gaps differ' imgstore verify "$IMAGE" "$RAW"
	imgstore verify --gaps skip "$IMAGE" "$RAW"
}

test_info_shows_the_provenance_without_paths_or_host() {
	local free_blocks
	free_blocks=$(dumpe2fs -h "$RAW" | awk '/^Free blocks/ { print $3 }')
	imgstore save "$PWD/$RAW" image.zst
	expect_status 0 imgstore info --json image.zst
	assert_json stdout ".fs == \"ext4\" and .uuid == \"$(blkid -p -o value -s UUID "$RAW")\" and
		.size == 24 * 1048576 and .file_bytes == $(size_of image.zst) and
		.data_bytes + .zero_bytes + .gap_bytes == .size and
		.provenance.free.bytes == $free_blocks * 4096 and .provenance.kernel == \"$(uname -r)\" and
		all(.provenance | .. | strings; . != \"$(uname -n)\" and (contains(\"/\") | not))"
	expect_status 0 imgstore info - <image.zst
	assert_grep 'ext4 file system labelled "aged"' stdout
	assert_grep '^size +24 MiB' stdout
}

test_a_label_cannot_steer_the_terminal() {
	truncate -s 2M raw.img
	make_fs ext2 raw.img -L $'\e[2J\xff'
	imgstore save raw.img $'new\nline.zst'
	imgstore info new*.zst >shown
	imgstore list . >>shown
	assert_no_grep $'\e|^line' shown
	expect_status 0 imgstore list --json .
	assert_json stdout '.images | length == 2'
}

test_list_finds_images_by_content_and_reports_the_broken_ones() {
	mkdir -p store/host2
	cp "$IMAGE" store/seed10.zst
	cp "$IMAGE" store/seed9.zst
	cp "$IMAGE" store/host2/unnamed
	echo notes >store/README
	echo '{}' | zstd -q >store/result.json.zst
	mkfifo store/pipe
	ln -s .. store/host2/cycle
	expect_status 0 imgstore list store
	assert_grep '^store/seed9.zst +ext4 .* 24 MiB +~[0-9.]+% .* used ' stdout
	head -c 1000 "$IMAGE" >store/partial.zst
	expect_error 1 'partial.zst: .*cut short' imgstore list --json store
	assert_json stdout '[.images[].image] == ["store/host2/unnamed", "store/seed9.zst", "store/seed10.zst"]
		and [.unreadable[].image] == ["store/partial.zst"]'
	expect_error 1 'nowhere: cannot list' imgstore list nowhere
}

run_tests "$@"
