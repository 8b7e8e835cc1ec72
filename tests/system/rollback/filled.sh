#!/usr/bin/env bash
# Images without their files' contents, hollow or of --keep metadata, and what --gaps makes of those.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

readonly DISK=../fixtures/disk.zst METADATA=../fixtures/metadata.zst

set_up_once() {
	need_command zstd jq debugfs
	make_mbr_disk disk.img
	imgstore save --quiet --keep metadata disk.img disk.zst
	bytes_of disk.img 9M 8M >fs.img
	imgstore save --quiet --keep metadata fs.img metadata.zst
}

# assert_text_is_filled FILE-OR-DEVICE
assert_text_is_filled() {
	check_fs "$1"
	debugfs -R 'cat text' "$1" >text
	assert_true "$(zstd -c text | wc -c) >= $(seq 100000 | wc -c)" "the compressed size of the file"
}

test_fill_reaches_the_files_of_an_image_of_metadata() {
	imgstore restore --gaps fill $METADATA fs
	assert_text_is_filled fs
	imgstore verify --gaps fill $METADATA fs
	imgstore restore --gaps fill $DISK disk
	bytes_of disk 9M 8M >five
	assert_text_is_filled five
	imgstore restore --gaps fill --partition 1 $DISK one
	assert_text_is_filled one
	imgstore restore --force --gaps skip $METADATA fs
	debugfs -R 'cat text' fs | cmp - <(head -c "$(size_of text)" /dev/zero)
	expect_error 0 'warning: .*zeros even with --gaps fill' imgstore restore --gaps fill - piped < <(cat $METADATA)
}

test_the_fill_survives_a_rollback_and_a_promotion() {
	local device run
	need_fs ext4
	device=$(new_loop 8M)
	run=(rollback run --image "$METADATA" --device "$device" --gaps fill --mount mnt --verify)
	"${run[@]}" -- dd if=/dev/zero of=mnt/text bs=64K count=4 conv=notrunc
	assert_text_is_filled "$device"
	"${run[@]}" --force --save child.zst -- sh -c 'echo new >mnt/new'
	imgstore restore --gaps fill child.zst child
	cmp child "$device"
	assert_text_is_filled child
	assert_eq "$(debugfs -R 'cat new' child)" new
}

test_a_benchmark_that_reads_files_without_contents_is_told_of_fill() {
	local image run reader=(find mnt -type f -exec cksum {} +)
	need_fs ext4
	ager run --quiet --size 32M --pace fast --data hollow -o hollow.zst
	for image in hollow.zst $METADATA; do
		run=(rollback run --json --image "$image" --device "$(new_loop 32M)" --mount mnt --force)
		expect_status 0 "${run[@]}" --repeat 2 -- "${reader[@]}"
		assert_json stdout '[.warnings[] | select(test("use --gaps fill"))] | length == 1'
	done
	expect_status 0 "${run[@]}" --gaps fill -- "${reader[@]}"
	assert_no_grep 'use --gaps fill' stdout
	expect_status 0 "${run[@]}" -- touch mnt/new
	assert_no_grep 'use --gaps fill' stdout
}

run_tests "$@"
