#!/usr/bin/env bash
# A write that was issued has not always landed: ext4's fast commits, and a drive that loses writes.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

readonly FSYNCS='for i in 1 2 3 4 5; do dd if=/dev/zero of=mnt/$i bs=4k count=1 conv=fsync status=none; done'
readonly WITHOUT_SYS_ADMIN=(setpriv --bounding-set -sys_admin --inh-caps -sys_admin)

set_up_once() {
	need_fs ext4
	truncate -s 32M fast.raw full.raw
	make_fs ext4 fast.raw -b 4096 -O fast_commit
	imgstore save --quiet fast.raw fast.zst >/dev/null
	# A file of this image lies where the other has its journal.
	mkdir files
	random_bytes 1 $((26 << 20)) >files/large
	make_fs ext4 full.raw -b 4096 -O ^has_journal -m 0 -N 32 -d files
}

# Leaves pages of $device in the cache that no flush drops, for as long as the test runs.
make_fast_commits() {
	exec 8<"$device"
	mkdir -p mnt
	mount "$device" mnt
	sh -c "$FSYNCS"
	assert_grep '^[1-9][0-9]* commits' "/proc/fs/ext4/${device##*/}/fc_info"
	umount mnt
}

test_fast_commits_are_rolled_back() {
	local sector_bytes
	for sector_bytes in 512 4096; do
		cp "$FIXTURES/fast.raw" "backing$sector_bytes"
		device=$(attach_loop "backing$sector_bytes" --sector-size $sector_bytes)
		expect_status 0 rollback run --image "$FIXTURES/fast.zst" --device "$device" --mount mnt --repeat 2 -- \
			sh -c "$FSYNCS; cat /proc/fs/ext4/${device##*/}/fc_info"
		assert_grep '^[1-9][0-9]* commits' stdout
		assert_equals_image "backing$sector_bytes" "$FIXTURES/fast.zst"
	done
}

test_fast_commits_do_not_spoil_the_next_image_of_a_comparison() {
	device=$(new_loop 32M)
	expect_status 0 rollback compare --image "fast=$FIXTURES/fast.zst" --image "full=$FIXTURES/full.raw" \
		--device "$device" --mount mnt --repeat 2 --json -- \
		sh -c "if [ -e mnt/large ]; then cmp mnt/large '$FIXTURES/files/large'; else $FSYNCS; fi"
	assert_same "$device" "$FIXTURES/$(jq -r .device_holds stdout).raw"
}

test_a_restore_gets_past_the_fast_commits_of_a_device_that_stays_open() {
	device=$(restored_loop "$FIXTURES/fast.zst")
	make_fast_commits
	imgstore restore --force "$FIXTURES/full.raw" "$device"
	cmp loop.* "$FIXTURES/full.raw"
	cmp "$device" "$FIXTURES/full.raw"
}

# The same way is taken where the kernel allows a device only one block size.
test_they_are_written_through_where_the_cache_cannot_be_truncated() {
	device=$(restored_loop "$FIXTURES/fast.zst")
	make_fast_commits
	"${WITHOUT_SYS_ADMIN[@]}" imgstore restore --force "$FIXTURES/full.raw" "$device"
	cmp loop.* "$FIXTURES/full.raw"
	cmp "$device" "$FIXTURES/full.raw"
}

test_what_the_command_writes_over_its_fast_commits_is_saved() {
	device=$(new_loop 32M)
	expect_status 0 rollback run --image "$FIXTURES/fast.zst" --device "$device" --mount mnt --save saved.zst -- \
		sh -c "$FSYNCS; umount mnt; dd if='$FIXTURES/full.raw' of=$device bs=1M conv=fsync"
	zstd -qd saved.zst -o saved.raw
	debugfs -R 'cat large' saved.raw | cmp - "$FIXTURES/files/large"
}

# lossy_drive RAW-IMAGE: the file `drive` holds the image, and loses the range that `lost` names.
lossy_drive() {
	[[ -e /dev/fuse ]] || skip "needs FUSE"
	cp "$1" medium
	touch drive
	"$BUILD/tests/system/rollback/lossy_file" medium drive "$PWD/lost"
}

# Sets $device, which goes when the test ends, and so does not outlive the file's server.
attach_drive() {
	device=$(attach_loop drive)
	exec 8<"$device"
	losetup --detach "$device"
}

# assert_loss_is_found IMAGE OFFSET: among 12 MiB of other writes, the undo of that block is dropped.
assert_loss_is_found() {
	rm -f lost
	expect_error 1 "loses writes: what was written at byte $2 .*NOT rolled back" \
		rollback run --image "$1" --device "$device" --force -- \
		bash -c "poke $device 20M 12M && poke $device $(($2 - 65536)) 131072 && echo $2 4096 >lost"
}

test_a_lost_write_to_the_journal_or_the_metadata_fails_the_undo() {
	local journal table
	lossy_drive "$FIXTURES/fast.raw"
	attach_drive
	journal=$(debugfs -R 'bmap <8> 777' "$FIXTURES/fast.raw" 2>/dev/null)
	table=$(dumpe2fs "$FIXTURES/fast.raw" 2>/dev/null | sed -n 's/.*Inode table at \([0-9]*\)-.*/\1/p')
	assert_loss_is_found "$FIXTURES/fast.zst" $((journal * 4096))
	assert_loss_is_found "$FIXTURES/fast.raw" $(((table + 77) * 4096))
}

# The only copy of the written bytes is then in the page cache of the file.
test_a_restore_that_does_not_land_fails_and_does_not_mount() {
	lossy_drive "$FIXTURES/fast.raw"
	echo $((9 << 20)) $((2 << 20)) >lost
	expect_error 1 'drive: loses writes' imgstore restore --force "$FIXTURES/full.raw" drive
	attach_drive
	expect_error 1 "$device: loses writes" imgstore restore --force "$FIXTURES/full.raw" "$device"
	expect_status 2 blkid -p medium
	expect_error 1 "$device: loses writes" bash -c 'cat "$1" | imgstore restore --force - "$2"' - "$FIXTURES/full.raw" "$device"
	expect_status 2 blkid -p medium
	rm lost
	imgstore restore "$FIXTURES/full.raw" "$device"
	cmp medium "$FIXTURES/full.raw"
}

run_tests "$@"
