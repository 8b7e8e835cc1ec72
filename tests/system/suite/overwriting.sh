#!/usr/bin/env bash
# A device with the image's own file system needs --force if it holds what the image lacks.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

LACKS='its files have contents .* lacks, since it keeps only metadata; use --force'

# One small file has contents, among zeros that a spot check would find alike.
set_up_once() {
	need_command mkfs.ext4 debugfs
	mkdir tree
	head -c 4M /dev/zero | tr '\0' x >tree/zeros
	echo precious >tree/small
	mkfs.ext4 -q -b 4096 -d tree source.img 16M
	write_file source.img zeros </dev/zero
	imgstore save --quiet --keep metadata source.img metadata.zst
	imgstore save --quiet source.img whole.zst
}

# write_file IMAGE NAME [BLOCKS]: overwrites the start of a file in an ext4 with standard input.
write_file() {
	local blocks
	read -ra blocks < <(debugfs -R "blocks $2" "$1" 2>/dev/null)
	((blocks[-1] - blocks[0] + 1 == ${#blocks[@]})) || fail "$2 is in pieces"
	dd of="$1" bs=4K seek="${blocks[0]}" count="${3:-${#blocks[@]}}" iflag=fullblock conv=notrunc status=none
}

# assert_kept REGEX COMMAND...: it is refused, and `device` is as it was.
assert_kept() {
	cp device before
	expect_error 1 "$@"
	cmp device before
}

test_a_metadata_image_is_refused_on_its_source_by_every_command() {
	local own=(--image "$FIXTURES/metadata.zst" --device device)
	cp "$FIXTURES/source.img" device
	mkfs.ext4 -q other.img 16M
	assert_kept "$LACKS" imgstore restore "$FIXTURES/metadata.zst" device
	assert_kept "$LACKS" imgstore restore --gaps fill "$FIXTURES/metadata.zst" device
	assert_kept "$LACKS" imgstore restore <(cat "$FIXTURES/metadata.zst") device
	assert_kept "$LACKS" rollback run "${own[@]}" -- true
	assert_kept "$LACKS" rollback compare "${own[@]}" --image other.img -- true
	assert_kept "$LACKS" rollback apply "${own[@]}" --scan
	assert_kept "$LACKS|does not hold" rollback run "${own[@]}" --assume-restored --verify -- true
	expect_status 0 rollback apply "${own[@]}" --scan --dry-run
	expect_status 0 imgstore restore --force "$FIXTURES/metadata.zst" device
	assert_equals_image device "$FIXTURES/metadata.zst"
}

test_a_dirty_set_excuses_only_what_it_lists() {
	local device
	need_root
	cp "$FIXTURES/source.img" device
	device=$(attach_loop device)
	rollback record --device "$device" -o dirty -- true
	assert_kept "$LACKS" rollback apply --image "$FIXTURES/metadata.zst" --device "$device" --dirty dirty --verify
	assert_kept "$LACKS" rollback promote --image "$FIXTURES/metadata.zst" --device "$device" --dirty dirty --verify -o new.zst
	imgstore restore --force "$FIXTURES/metadata.zst" "$device"
	export -f write_file
	rollback record --force --device "$device" -o dirty -- bash -c "echo benchmark | write_file $device small"
	rollback apply --image "$FIXTURES/metadata.zst" --device "$device" --dirty dirty
	assert_equals_image "$device" "$FIXTURES/metadata.zst"
}

test_a_device_that_holds_only_the_image_needs_no_force() {
	local gaps
	for gaps in zero fill skip zero zero; do
		imgstore restore --gaps "$gaps" "$FIXTURES/metadata.zst" device
	done
	imgstore restore - device <"$FIXTURES/metadata.zst"
	random_bytes 1 100000 >new
	debugfs -w -R 'write new new' device
	rollback run --image "$FIXTURES/metadata.zst" --device device -- true
	assert_equals_image device "$FIXTURES/metadata.zst"
}

test_a_comparison_needs_no_force_if_another_image_has_the_contents() {
	cp "$FIXTURES/source.img" device
	expect_status 0 rollback compare --repeat 2 --image "$FIXTURES/metadata.zst" --image "$FIXTURES/whole.zst" --device device -- true
}

test_later_changes_to_an_ordinary_image_need_no_force() {
	need_fs ext4
	cp "$FIXTURES/source.img" device
	mkdir mnt
	mount -o loop device mnt
	random_bytes 1 4194304 | dd of=mnt/zeros conv=notrunc status=none
	umount mnt
	imgstore restore "$FIXTURES/whole.zst" device
	assert_equals_image device "$FIXTURES/whole.zst"
}

test_hollow_files_count_once_they_are_mostly_filled() {
	need_fs ext4
	ager copy --quiet --data hollow "$FIXTURES/source.img" -o hollow.zst >/dev/null
	imgstore restore --gaps fill hollow.zst device
	imgstore restore hollow.zst device
	write_file device zeros 16 <"$FIXTURES/tree/zeros"
	imgstore restore hollow.zst device
	write_file device zeros <"$FIXTURES/tree/zeros"
	assert_kept 'lacks, since it is hollow' imgstore restore hollow.zst device
	assert_kept 'lacks, since it is hollow' rollback run --image hollow.zst --device device -- true
}

test_another_tools_dump_of_the_metadata_is_refused_too() {
	need_command e2image
	cp "$FIXTURES/source.img" device
	write_file device zeros <"$FIXTURES/tree/zeros"
	e2image -r device dump.img
	assert_kept 'lacks, since it has zeros in their place' imgstore restore dump.img device
}

test_a_disk_is_judged_partition_by_partition() {
	need_command sfdisk
	truncate -s 24M device
	echo '2048,32768' | sfdisk --quiet device
	dd if="$FIXTURES/source.img" of=device bs=1M seek=1 conv=notrunc,sparse status=none
	imgstore save --quiet device whole.zst
	imgstore save --quiet --keep metadata device metadata.zst
	assert_kept "$LACKS" rollback run --image metadata.zst --device device -- true
	echo '36864,8192' | sfdisk --quiet --append device
	assert_kept 'holds a partition 2, which whole.zst lacks' rollback apply --scan --image whole.zst --device device
	imgstore save --quiet device two.zst
	mkfs.ext4 -q -L home -E offset=$((36864 * 512)) -F device 4M
	assert_kept 'partition 2: holds an ext4 file system labelled "home"' rollback run --image two.zst --device device -- true
	cp "$FIXTURES/source.img" device
	assert_kept "$LACKS" imgstore restore --partition 1 metadata.zst device
}

test_a_matching_uuid_is_not_enough() {
	need_command mkfs.btrfs mkswap
	cp "$FIXTURES/source.img" device
	echo appended >>device
	assert_kept "holds data past the image's end" imgstore restore "$FIXTURES/whole.zst" device
	truncate -s 0 device
	truncate -s 16M device
	mkswap -U "$(blkid -p -o value -s UUID "$FIXTURES/source.img")" device
	assert_kept 'holds a swap signature, which' imgstore restore "$FIXTURES/whole.zst" device
	rm device
	truncate -s 128M first device
	mkfs.btrfs -q first device
	assert_kept 'holds another member' imgstore restore first device
}

run_tests "$@"
