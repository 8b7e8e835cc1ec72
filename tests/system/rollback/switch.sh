#!/usr/bin/env bash
# rollback compare: every run starts from its exact image, whatever the images and whatever happens.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"
# shellcheck source=../../lib/signals.sh
source "$ROOT/tests/lib/signals.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	need_command zstd jq
	make_aged_pair
	zstd -qd fresh.zst aged.zst
	# The same file system, a few blocks later.
	cp aged twin
	poke twin 30003200 4096
	imgstore save --quiet --keep all --frame-size 64K twin twin.zst >/dev/null
}

# It runs on the raw device: it compares that with what the image LABEL should be, and spoils it.
check_and_spoil() {
	blockdev --flushbufs "$ROLLBACK_DEVICE" 2>/dev/null || true
	cmp -n "$(stat -Lc %s "want/$ROLLBACK_LABEL")" "want/$ROLLBACK_LABEL" "$ROLLBACK_DEVICE"
	echo "$ROLLBACK_LABEL" >>seen
	RANDOM=$(wc -l <seen)
	poke "$ROLLBACK_DEVICE" $((RANDOM % 2000 * 4096)) 65536
	poke "$ROLLBACK_DEVICE" $((RANDOM % 6 * 4096 + 4096)) 4096
}
export -f check_and_spoil

# want LABEL=IMAGE...: what each run should find, by zstd's word; and their options, in $images.
want() {
	local pair
	mkdir -p want
	images=()
	for pair; do
		zstd -qdcf "${pair#*=}" >"want/${pair%%=*}"
		images+=(--image "$pair")
	done
}

assert_holds_the_last() {
	assert_json "$1" '.device_holds == .order[-1]'
	assert_same "$device" "want/$(jq -r .device_holds "$1")"
}

test_stored_and_raw_images_of_any_size_and_frame_are_switched_exactly() {
	random_bytes 3 $((9 * 2 ** 20 + 512)) >short
	{ cat "$FIXTURES/aged" && random_bytes 4 3M; } >long
	imgstore save --quiet --keep all --level 1 --frame-size 1M long long.zst >/dev/null
	want "fresh=$FIXTURES/fresh.zst" "aged=$FIXTURES/aged.zst" "twin=$FIXTURES/twin.zst" "raw=$FIXTURES/aged" \
		short=short long=long.zst
	device=$(new_loop 40M)
	scribble "$device"
	expect_status 0 rollback compare "${images[@]}" --device "$device" --repeat 3 --json -- bash -ec check_and_spoil
	assert_eq "$(jq -r '.order[]' stdout)" "$(<seen)" "the order"
	assert_json stdout '.images[].runs | length == 3 and all(.complete)'
	assert_holds_the_last stdout
	assert_grep 'short and fresh differ in size' stderr
	cmp -i 35M "$device" <(random_bytes 1 40M) || fail "bytes beyond every image were written"
}

test_a_file_is_switched_exactly_by_scans_without_root() {
	want "fresh=$FIXTURES/fresh.zst" "aged=$FIXTURES/aged" "twin=$FIXTURES/twin.zst"
	device=disk
	cp "$FIXTURES/aged" disk
	chown 65534 disk
	expect_status 0 as_user rollback compare "${images[@]}" --device disk --repeat 3 --json -- bash -ec check_and_spoil
	assert_json stdout '.images[].runs[] | .tracer == "scan" and (.metrics | keys == ["cpu_seconds", "seconds"])'
	assert_holds_the_last stdout
}

test_filled_gaps_are_switched_exactly() {
	local label
	want "fresh=$FIXTURES/fresh.zst" "aged=$FIXTURES/aged.zst" "raw=$FIXTURES/aged"
	for label in fresh aged; do
		imgstore restore --quiet --gaps fill "$FIXTURES/$label.zst" - >"want/$label"
	done
	! cmp -s want/aged want/raw || fail "nothing is filled"
	device=$(new_loop 32M)
	expect_status 0 rollback compare "${images[@]}" --device "$device" --gaps fill --repeat 3 --json -- bash -ec check_and_spoil
	assert_holds_the_last stdout
}

# Blanking the gaps of a copy of the device must give the image. The raw one keeps every byte.
test_with_skipped_gaps_every_kept_range_is_exact() {
	local tracer
	want "fresh=$FIXTURES/fresh.zst" "aged=$FIXTURES/aged.zst" "raw=$FIXTURES/aged"
	device=$(new_loop 32M)
	for tracer in auto scan; do
		scribble "$device"
		expect_status 0 rollback compare "${images[@]}" --device "$device" --gaps skip --tracer $tracer --repeat 2 -- bash -ec '
			cp "$ROLLBACK_DEVICE" copy
			[[ $ROLLBACK_LABEL == raw ]] || { imgstore save -q --force copy copy.zst; zstd -qdf copy.zst; }
			cmp copy "want/$ROLLBACK_LABEL"
			poke "$ROLLBACK_DEVICE" 1048576 16777216'
	done
}

test_a_switch_writes_only_what_was_dirtied_and_what_differs() {
	local before
	imgstore save --quiet --keep all "$FIXTURES/aged" all.zst >/dev/null
	want all=all.zst "twin=$FIXTURES/twin.zst"
	device=$(restored_loop all.zst)
	before=$(awk '{ printf "%.0f", $7 + $14 }' "/sys/block/${device#/dev/}/stat")
	expect_status 0 rollback compare "${images[@]}" --device "$device" --assume-restored --order blocked --repeat 1 --json -- \
		bash -c 'poke $ROLLBACK_DEVICE 8388608 1048576'
	assert_json stdout '.images[0].runs[0] | .switched_to == "twin" and .switch_bytes == 4096'
	# Each MiB twice, by the command and by its rollback; and the superblocks, wiped and written.
	assert_true "($(awk '{ printf "%.0f", $7 + $14 }' "/sys/block/${device#/dev/}/stat") - $before) / 2 <= 4096 + 4 + 2 * 68 + 4" "the KiB written"
	assert_holds_the_last stdout
}

test_assume_restored_tells_an_image_from_its_near_twin() {
	want "aged=$FIXTURES/aged.zst" "twin=$FIXTURES/twin.zst"
	device=$(restored_loop "$FIXTURES/twin.zst")
	expect_status 0 rollback compare "${images[@]}" --device "$device" --assume-restored --order blocked --repeat 1 -- bash -ec check_and_spoil
	assert_no_grep restoring stderr
	poke "$device" 30003200 4096
	expect_error 1 'does not hold of any image' rollback compare "${images[@]}" --device "$device" --assume-restored -- true
}

test_file_systems_of_any_type_take_turns_on_the_mount() {
	local type
	need_fs xfs
	need_fs btrfs
	make_used_image xfs 300M xfs.zst
	make_used_image btrfs 128M btrfs.zst
	cp "$FIXTURES/aged.zst" ext4.zst
	device=$(new_loop 300M)
	expect_status 0 rollback compare --image ext4.zst --image xfs.zst --image btrfs.zst --device "$device" --mount mnt \
		--repeat 2 --verify --json -- sh -ec 'test "$(findmnt -no FSTYPE mnt)" = $ROLLBACK_LABEL; mkdir mnt/new; "$CHURN" mnt 2 40'
	assert_json stdout '.images[].runs[] | .complete and .verified'
	assert_grep 'xfs and ext4 differ in their type' stderr
	type=$(jq -r .device_holds stdout)
	zstd -qd "$type.zst"
	assert_same "$device" "$type"
}

# The device fills up, which ends the switch half-way.
test_a_switch_that_is_cut_short_leaves_nothing_that_mounts() {
	want "fresh=$FIXTURES/fresh.zst" "aged=$FIXTURES/aged.zst"
	{ head -c 4M want/aged && random_bytes 5 28M; } >want/aged.new
	mv want/aged.new want/aged
	mkdir small
	mount -t tmpfs -o size=20M tmpfs small
	truncate -s 32M small/disk
	device=$(attach_loop small/disk)
	compare=(rollback compare --image "$FIXTURES/fresh.zst" --image want/aged --device "$device" --order blocked --repeat 1 --json)
	expect_error 1 'NOT rolled back' "${compare[@]}" -- true
	assert_json stdout '.device_holds == null'
	! blkid -p "$device" || fail "a file system is left"
	expect_error 1 'does not hold' "${compare[@]}" --assume-restored -- true
	mount -o remount,size=64M small
	expect_status 0 "${compare[@]}" -- bash -ec check_and_spoil
	assert_holds_the_last stdout
	losetup --detach "$device"
	wait_until umount small
}

assert_finished() {
	assert_json result.json ".finished and all(.images[].runs; map(.run) == [range(1; $rounds + 1)] and all(.failure == null))"
	assert_holds_the_last result.json
}

# A finished experiment would leave a signal nothing to cut short.
start_over_if_finished() {
	[[ $status == 0 ]] || return 0
	assert_no_grep 'differ: ' stderr
	assert_finished
	rm result.json
}

test_after_a_kill_at_any_moment_resume_finishes_with_every_run_exact() {
	local compare signal attempt status=none rounds=${KILL_ROUNDS:-5}
	want "fresh=$FIXTURES/fresh.zst" "aged=$FIXTURES/aged" "twin=$FIXTURES/twin.zst"
	device=$(new_loop 32M)
	compare=(rollback compare "${images[@]}" --device "$device" --repeat "$rounds" --keep-going -o result.json --resume --
		bash -ec check_and_spoil)
	RANDOM=1
	for ((attempt = 0; attempt < 2 * rounds; attempt++)); do
		((attempt % 4)) && signal=KILL || signal=TERM
		interrupt $signal $(((RANDOM % 400 + 20) * 1000)) start_over_if_finished "${compare[@]}"
		[[ ! -e result.json ]] || assert_json result.json '.order | length > 0'
		if [[ $status == 1 ]] && grep -q 'is rolled back' stderr; then
			assert_same "$device" "want/$(jq -r .device_holds result.json)"
		fi
		assert_no_grep 'differ: |--force|in use' stderr
	done
	expect_status 0 "${compare[@]}"
	assert_finished
}

test_an_image_that_is_written_to_meanwhile_ends_the_experiment() {
	cp "$FIXTURES/aged" changing
	device=$(new_loop 32M)
	expect_error 1 'changing: was written to' rollback compare --image "$FIXTURES/fresh.zst" --image changing \
		--device "$device" --order blocked --repeat 1 -- bash -c 'poke changing 8388608 4096'
}

test_nothing_is_written_unless_every_image_will_do() {
	local compare
	device=$(new_loop 32M)
	make_fs ext4 "$device" -L home
	cp "$device" before
	compare=(rollback compare --device "$device" --image "$FIXTURES/fresh.zst")
	truncate -s 33M large
	head -c 16M "$FIXTURES/aged" >half
	expect_error 1 'labelled "home"; use --force' "${compare[@]}" --image "$FIXTURES/aged.zst" -- true
	expect_error 1 'too small' "${compare[@]}" --force --image large -- true
	expect_error 1 'half: ' "${compare[@]}" --force --image half -- true
	expect_error 1 'same storage' "${compare[@]}" --force --image "$device" -- true
	expect_error 1 'are the same file' "${compare[@]}" --force --image before -o before -- true
	assert_same "$device" before
}

run_tests "$@"
