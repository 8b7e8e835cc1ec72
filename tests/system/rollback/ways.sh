#!/usr/bin/env bash
# The ways in which ranges are rewritten: queues, caches, joined ranges, zeros, ascending order.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

# Text, random bytes, zeros and gaps, and an end that is not a frame's.
set_up_once() {
	need_fs ext4
	need_tracefs
	mkdir tree
	seq 1000000 >tree/text
	random_bytes 1 9M >tree/random
	truncate -s $((32 * 1048576 + 12288)) made
	make_fs ext4 made -b 4096 -d tree
	imgstore save --quiet made mixed.zst >/dev/null
	zstd -qd --sparse mixed.zst -o mixed.raw
}

set_up() {
	stored=$FIXTURES/mixed.zst raw=$FIXTURES/mixed.raw
	cp "$raw" backing
	device=$(attach_loop backing "$@")
}

# assert_exact COMMAND...: a run for each of thin, thick and long ranges, each judged by the next.
assert_exact() {
	RAW=$raw expect_status 0 "$@" --device "$device" --repeat 3 --json -- bash -ec '
		cmp "$ROLLBACK_DEVICE" "$RAW"
		counts=(0 200 1500 20) units=(0 24 3 1500) sector=$(blockdev --getss "$ROLLBACK_DEVICE")
		"$SPATTER" "$ROLLBACK_DEVICE" $ROLLBACK_RUN ${counts[ROLLBACK_RUN]} "$sector" ${units[ROLLBACK_RUN]}'
	assert_json stdout 'all(.runs[]; .complete and .dirty_bytes > 0)'
	assert_same "$device" "$raw"
}

test_every_source_is_exact_by_io_uring_and_without() {
	local way queue
	set_up
	for queue in io_uring threads; do
		way=(rollback run)
		[[ $queue == io_uring ]] || way=("$WITHOUT_IO_URING" rollback run)
		assert_exact "${way[@]}" --image "$raw"
		assert_json stdout ".cache.bytes == 0 and .runs[0].queue == \"$queue\""
		assert_exact "${way[@]}" --image "$stored" --cache 0
		assert_json stdout ".cache.bytes == 0 and .runs[0].queue == \"$queue\""
		assert_exact "${way[@]}" --image "$stored" --cache 3M --assume-restored
		assert_json stdout '.cache | .budget_bytes == 3145728 and .bytes <= 3145728 and .bytes > 2e6'
		assert_exact "${way[@]}" --image "$stored" --scratch . --cache 8M
		assert_json stdout '.cache | .place == "scratch" and .bytes <= 8388608 and .bytes > 7e6'
	done
	assert_exact rollback run --image "$(attach_loop "$raw" --read-only)"
	assert_exact rollback run --image "$stored"
	assert_json stdout '.cache | .place == "memory" and .bytes > 15e6 and .bytes < 20e6'
}

test_large_sectors_and_other_frame_sizes_are_exact() {
	local size
	set_up --sector-size 4096
	for size in 4K 2M; do
		imgstore save --quiet --frame-size $size "$raw" $size.zst >/dev/null
		assert_exact rollback run --image $size.zst --cache 6M
		assert_exact rollback run --image $size.zst --scratch .
	done
}

test_other_gaps_are_exact_from_a_cache() {
	local gaps
	set_up
	for gaps in fill skip; do
		expect_status 0 rollback run --image "$stored" --device "$device" --gaps $gaps --repeat 2 -- \
			sh -c '"$SPATTER" "$ROLLBACK_DEVICE" $ROLLBACK_RUN $((ROLLBACK_RUN * 1000 - 800)) 512 16'
		expect_status 0 imgstore verify --gaps $gaps "$stored" "$device"
	done
}

test_images_share_a_cache_and_are_switched_exactly() {
	set_up
	cp "$raw" a
	"$SPATTER" "$device" 7 300 4096 2
	cp "$device" b
	imgstore save --quiet --keep all b b.zst >/dev/null
	expect_status 0 rollback compare --image a="$stored" --image b=b.zst --device "$device" --force --cache 20M \
		--repeat 3 --json -- sh -ec 'cmp "$ROLLBACK_DEVICE" $ROLLBACK_LABEL; "$SPATTER" "$ROLLBACK_DEVICE" $ROLLBACK_RUN 600 512 16'
	assert_json stdout '.cache.bytes > 19e6 and .cache.bytes <= 20971520'
	assert_same "$device" "$(jq -r .device_holds stdout)"
}

test_scratch_space_that_goes_bad_is_not_believed() {
	set_up
	mkdir scratch
	expect_status 0 rollback run --image "$stored" --device "$device" --scratch scratch -- bash -ec '
		read -r _ _ _ rollback _ </proc/$PPID/stat
		file=$(find /proc/$rollback/fd -lname "$PWD/scratch/*" -print -quit)
		dd if=/dev/urandom of="$file" bs=1M count=12 conv=notrunc status=none
		"$SPATTER" "$ROLLBACK_DEVICE" 1 200 512 16
		poke "$ROLLBACK_DEVICE" 8388608 4194304'
	assert_same "$device" "$raw"
	assert_eq "$(ls -A scratch)" "" "what is left of it"
}

test_a_cache_that_cannot_be_had_is_refused_before_the_first_write() {
	local run
	set_up
	scribble "$device"
	cp backing before
	run=(rollback run --image "$stored" --device "$device" --force)
	expect_error 1 'scratch absent: No such file' "${run[@]}" --scratch absent -- true
	mkdir small
	mount -t tmpfs -o size=1M tmpfs small
	expect_error 1 'small: cannot take .* of scratch space: No space' "${run[@]}" --scratch small --cache 1G -- true
	assert_same "$device" before
}

bytes_changed() {
	awk '{ printf "%.0f\n", ($7 + $14) * 512 }' "/sys/block/${device#/dev/}/stat"
}

# record_and_apply IMAGE COMMAND...: the result must give what the kernel saw written; sets $requests.
record_and_apply() {
	local bytes
	rollback record --quiet --force --device "$device" -o dirty -- "${@:2}" >/dev/null
	bytes=$(bytes_changed) requests=$(awk '{ print $5 }' "/sys/block/${device#/dev/}/stat")
	expect_status 0 rollback apply --image "$1" --device "$device" --dirty dirty --json
	assert_json stdout ".scanned == false and .restored_bytes == $(bytes_changed) - $bytes"
	requests=$(awk -v before="$requests" '{ print $5 - before }' "/sys/block/${device#/dev/}/stat")
	assert_same "$device" "$raw"
}

test_only_ranges_that_lie_thick_are_joined_and_the_result_says_so() {
	set_up
	record_and_apply "$stored" "$SPATTER" "$device" 1 100 4096 1
	assert_json stdout '.restored_bytes == .dirty_bytes'
	record_and_apply "$stored" "$SPATTER" "$device" 1 5000 4096 1
	assert_json stdout ".restored_bytes > 1.5 * .dirty_bytes and .dirty_extents > 10 * $requests"
}

test_ranges_in_an_empty_image_are_zeroed_at_a_stroke() {
	local image
	raw=empty.raw
	truncate -s 256M $raw
	make_fs ext4 $raw
	imgstore save --quiet $raw empty.zst >/dev/null
	device=$(restored_loop empty.zst)
	for image in empty.zst $raw; do
		record_and_apply "$image" "$SPATTER" "$device" 1 2000 4096 1
		assert_json stdout ".zeroed_bytes > 2e8 and .dirty_extents > 4 * $requests"
		assert_true "$(du -k loop.* | cut -f1) < 3000" "the KiB that the device's file holds"
	done
}

test_a_device_that_cannot_zero_gets_zeros_as_data() {
	stored=$FIXTURES/mixed.zst raw=$FIXTURES/mixed.raw
	mkdir plain
	mount -t ramfs ramfs plain
	random_bytes 2 "$(size_of "$raw")" >plain/backing
	device=$(attach_loop plain/backing)
	assert_exact rollback run --image "$stored"
	losetup --detach "$device"
}

# assert_ascending LETTER LIMIT COMMAND...: fewer requests than that jump back.
assert_ascending() {
	local jumps all
	read -r jumps all < <(count_jumps "$watched" "$1" "${@:3}")
	note "${*:3:2}, $1: $jumps of $all requests jump back"
	assert_true "$all >= 64 && $jumps < $2" "with $jumps of $all requests jumping back, the order"
}

test_a_rotating_disk_is_read_and_written_in_ascending_order() {
	local image apply
	raw=image
	device=$(random_pair 128M) watched=$device
	imgstore save --quiet image image.zst >/dev/null 2>&1
	# shellcheck disable=SC2064 # as it is now
	trap "echo $(<"/sys/block/${device#/dev/}/queue/rotational") >/sys/block/${device#/dev/}/queue/rotational" EXIT
	echo 1 >"/sys/block/${device#/dev/}/queue/rotational"
	assert_ascending R 4 rollback apply --quiet --image image.zst --device "$device" --scan
	assert_ascending R 4 imgstore save --quiet "$device" again.zst
	assert_ascending W 8 imgstore restore --quiet image.zst "$device"
	for image in image image.zst; do
		apply=(rollback apply --quiet --image "$image" --device "$device" --dirty dirty)
		rollback record --quiet --force --device "$device" -o dirty -- \
			sh -c '"$SPATTER" $ROLLBACK_DEVICE 1 1000 4096 2; "$SPATTER" $ROLLBACK_DEVICE 2 20 4096 200' >/dev/null
		assert_ascending W 4 "${apply[@]}"
		assert_same "$device" image
	done
}

# A kill counts only if it ends the rollback after some of its writes, and before the last.
test_a_kill_during_the_rewriting_is_mended_by_the_same_command() {
	local attempt apply stat before status nr_cut=0
	device=$(random_pair 64M)
	apply=(rollback apply --quiet --image image --device "$device" --dirty dirty)
	for ((attempt = 1; nr_cut < 3; attempt++)); do
		((attempt <= 100)) || fail "only $nr_cut of 100 kills landed"
		rollback record --quiet --force --device "$device" -o dirty -- "$SPATTER" "$device" $attempt 2000 4096 2 >/dev/null
		read -ra stat <"/sys/block/${device#/dev/}/stat"
		before=${stat[4]}
		"${apply[@]}" >/dev/null &
		while ((stat[4] < before + (nr_cut + 1) * 100)) && ! is_gone $!; do
			read -ra stat <"/sys/block/${device#/dev/}/stat"
		done
		kill -KILL $! 2>/dev/null || true
		status=0
		wait $! || status=$?
		if ((status != 0)); then
			assert_eq $status 137 "the exit status"
			cmp -s "$device" image || nr_cut=$((nr_cut + 1))
		fi
		expect_status 0 "${apply[@]}"
		assert_same "$device" image
	done
}

has_writes_in_flight() {
	local writes
	read -r _ writes <"/sys/block/${device#/dev/}/inflight"
	((writes > 8))
}

# They would land on what the next user writes. A frozen file system beneath keeps them waiting.
test_writes_that_outlive_a_killed_rollback_keep_others_off_the_device() {
	local outer apply
	outer=$(new_loop 32M)
	make_fs ext4 "$outer"
	mkdir outer mnt
	mount "$outer" outer
	random_bytes 1 16M | tee image >outer/backing
	device=$(attach_loop outer/backing)
	apply=(rollback apply --quiet --image image --device "$device" --dirty dirty)
	rollback record --quiet --device "$device" -o dirty -- "$SPATTER" "$device" 1 100 4096 1 >/dev/null
	trap 'fsfreeze --unfreeze outer 2>/dev/null || true; losetup --detach "$device"' EXIT
	fsfreeze --freeze outer
	"${apply[@]}" &
	wait_until has_writes_in_flight
	kill -KILL $!
	wait_until is_gone $!
	expect_status 137 wait $!
	expect_error 32 "busy|already mounted|Can't open blockdev" mount -t ext4 -o ro "$device" mnt
	fsfreeze --unfreeze outer
	expect_status 0 "${apply[@]}"
	assert_same "$device" image
}

run_tests "$@"
