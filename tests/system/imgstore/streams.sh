#!/usr/bin/env bash
# Pipes, other kinds of image, and restores that are cut short.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"

set_up_once() {
	make_image_fixtures
}

test_an_image_passes_through_pipes() {
	imgstore save "$RAW" - | imgstore restore - - | cmp - "$EXPECTED"
	mkfifo pipe
	imgstore save "$RAW" pipe &
	imgstore restore pipe target.img
	wait $!
	cmp target.img "$EXPECTED"
	imgstore restore "$IMAGE" /dev/stdout >redirected.img
	cmp redirected.img "$EXPECTED"
	imgstore verify - target.img < <(cat "$IMAGE")
}

test_raw_images_and_ordinary_zstd_files_restore_too() {
	local image
	zstd -q "$RAW" -o sized.zst
	{ head -c 5000000 "$RAW" | zstd -q && tail -c +5000001 "$RAW" | zstd -q; } >two-frames.zst
	for image in "$RAW" sized.zst two-frames.zst; do
		rm -f file.img piped.img
		imgstore restore "$image" file.img
		imgstore restore - piped.img < <(cat "$image")
		cmp file.img "$RAW"
		cmp piped.img "$RAW"
	done
}

test_a_damaged_ordinary_zstd_file_is_refused_before_any_write() {
	zstd -q "$RAW" -o flipped.zst
	head -c -100 flipped.zst >short.zst
	flip_bit flipped.zst 9000000
	cp "$EXPECTED" target.img
	expect_error 1 'damaged' imgstore restore flipped.zst target.img
	expect_error 1 'cut short' imgstore restore short.zst target.img
	cmp target.img "$EXPECTED"
}

test_other_formats_are_named_with_the_command_that_converts_them() {
	need_command qemu-img xz
	head -c 100000 "$RAW" >start
	qemu-img create -q -f qcow2 qcow2 1M
	gzip <start >start.gz
	xz <start >start.xz
	{ printf 'partclone-image\0' && cat start; } >partclone
	zstd -q partclone
	expect_error 1 'is a qcow2 image.*qemu-img convert' imgstore restore qcow2 out
	expect_error 1 'is a gzip file.*gzip -dc' imgstore restore - out < <(cat start.gz)
	expect_error 1 'is an xz file.*xz -dc' imgstore info start.xz
	expect_error 1 'is a partclone image.*partclone.restore' imgstore verify partclone
	expect_error 1 'partclone image inside a zstd file' imgstore restore partclone.zst out
	expect_error 1 'is a qcow2 image' imgstore save qcow2 out
	[[ ! -e out ]] || fail "out was written"
}

test_the_advised_command_works_as_pasted() {
	local file
	need_command qemu-img
	qemu-img convert -O qcow2 "$EXPECTED" image.qcow2
	tar -cf image.tar -C "$FIXTURES" expected.img
	zstd -q image.tar
	for file in image.qcow2 image.tar.zst; do
		expect_error 1 'convert it with: ' imgstore restore "$file" out
		eval "$(sed 's/.*convert it with: //' stderr)"
		cmp raw.img "$EXPECTED"
		rm raw.img
	done
	mv image.qcow2 'a;b'
	expect_error 1 'raw FILE raw.img' imgstore info 'a;b'
}

test_any_other_file_passes_for_a_raw_image_only_on_request() {
	seq 100000 >notes.txt
	zstd -q notes.txt
	expect_error 1 'no known file system.*--raw' imgstore restore --force notes.txt out
	expect_error 1 'no known file system.*--raw' imgstore restore notes.txt.zst out
	imgstore restore --raw notes.txt out
	cmp out notes.txt
}

test_a_stored_image_without_its_start_is_never_written_out() {
	cp "$IMAGE" image.zst
	head -c 64K /dev/zero | overwrite image.zst 0
	expect_error 1 'header is broken' imgstore restore --raw image.zst out
	expect_error 1 'header is broken' imgstore restore --raw - out < <(cat image.zst)
}

test_damaged_data_is_never_written() {
	local marker=0123456789abcdefghijklmnopqrstuv at
	{ random_bytes 1 3M && printf %s "$marker" && random_bytes 2 3M; } >raw.img
	imgstore save --keep all raw.img image.zst
	at=$(grep -aob "$marker" image.zst | cut -d : -f 1)
	printf X | overwrite image.zst "$at"
	expect_error 1 'damaged at offset .*checksum' imgstore restore image.zst new.img
	[[ ! -e new.img ]] || fail "a part of new.img appeared"
	: >old.img
	expect_error 1 'old.img: is incomplete' imgstore restore image.zst old.img
	assert_no_grep "${marker:1}" old.img
	expect_error 1 damaged imgstore restore image.zst -
	assert_no_grep "${marker:1}" stdout
}

test_a_pipe_cut_short_leaves_nothing_that_mounts_and_needs_no_force_again() {
	local type loop
	for type in ext4 xfs btrfs; do need_fs "$type"; done
	for type in ext4 xfs btrfs; do
		loop=$(new_loop 320M)
		make_fs "$type" "$loop"
		imgstore save "$loop" "$type.zst"
		restore_all_but_the_end "$type.zst" "$loop"
		assert_does_not_mount "$loop" "$type"
		assert_no_grep _BHRfS_M <(bytes_at "$loop" 64M 4K)
		imgstore restore "$type.zst" "$loop"
		check_fs "$loop"
	done
}

test_a_raw_image_cut_short_gets_no_superblock() {
	head -c 20M "$RAW" >short.img
	cp "$EXPECTED" target.img
	expect_error 1 'cut short' imgstore restore short.img target.img
	expect_error 1 'cut short' imgstore restore <(zstd -qc short.img) target.img
	assert_eq "$(signatures_on target.img)" ""
}

is_half_written() {
	grep -q 'restore is incomplete' <(head -c 64 "$1") && cmp -s -i 1M -n 1M "$1" "$EXPECTED"
}

test_any_signal_ends_a_restore_that_waits_for_input() {
	local signal pid
	mkfifo pipe
	for signal in TERM:1 KILL:137; do
		random_bytes 1 24M >target.img
		imgstore restore --force pipe target.img &
		pid=$!
		exec 3>pipe
		head -c -1 "$IMAGE" >&3
		wait_until is_half_written target.img
		kill -s "${signal%:*}" "$pid"
		expect_status "${signal#*:}" wait "$pid"
		exec 3>&-
		assert_eq "$(signatures_on target.img)" ""
		imgstore restore "$IMAGE" target.img
		cmp target.img "$EXPECTED"
	done
}

test_a_signal_ends_a_restore_whose_reader_has_stalled() {
	local pid status=0
	mkfifo pipe
	imgstore restore --threads 4 "$IMAGE" pipe 2>stderr &
	pid=$!
	exec 3<pipe
	head -c 5M <&3 >/dev/null
	kill -s TERM "$pid"
	wait "$pid" || status=$?
	assert_eq "$status" 1
	assert_grep 'interrupted by SIGTERM' stderr
}

test_a_closed_pipe_is_a_failure() {
	local status=0
	imgstore save "$RAW" - 2>stderr | head -c 1 >/dev/null || status=$?
	assert_eq "$status" 1
	assert_grep 'standard output: cannot write' stderr
}

run_tests "$@"
