#!/usr/bin/env bash
# Files that other tools made, or that are meant for them.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"

set_up_once() {
	make_image_fixtures
}

test_a_zstd_file_with_a_long_window_is_read() {
	local bits
	for bits in 28 31; do
		# From a pipe, zstd cannot shrink the window to the size of its input.
		zstd -q -1 --long=$bits < <(cat "$RAW") >long.zst
		expect_status 1 zstd -qt long.zst
		imgstore restore --force long.zst out.img
		cmp out.img "$RAW"
	done
}

test_what_is_no_raw_image_or_will_be_none_names_the_way_out() {
	local image
	need_command mkfs.btrfs btrfs-image
	truncate -s 16M btrfs.img
	make_fs btrfs btrfs.img --mixed
	btrfs-image btrfs.img dump
	expect_error 1 'is a btrfs-image dump; convert it with: btrfs-image -r dump raw.img' imgstore restore --raw dump out
	expect_error 0 'warning: out.qcow2: holds a raw image.*qemu-img convert -f raw -O qcow2' imgstore restore "$IMAGE" out.qcow2
	for image in "$RAW" "$IMAGE"; do
		expect_error 1 'standard input.*name its file.*imgstore restore' fragstat - < <(head -c 4K "$image")
	done
	need_root
	expect_error 1 'loop-control.*modprobe loop' unshare --mount sh -c "mount -t tmpfs none /dev && imgstore mount $RAW mnt"
}

run_tests "$@"
