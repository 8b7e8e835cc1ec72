#!/usr/bin/env bash
# Seeded random workloads on each file system, with cmp as the judge after every round.
# The full soak is SOAK_ROUNDS=67, which makes 201 in all; SOAK_SEED picks other workloads.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

# soak TYPE SIZE
soak() {
	local device seed options first=${SOAK_SEED:-1}
	need_fs "$1"
	need_tracefs
	make_used_image "$1" "$2" image.zst
	zstd -qd --sparse image.zst -o raw
	device=$(restored_loop image.zst)
	for ((seed = first; seed < first + ${SOAK_ROUNDS:-3}; seed++)); do
		echo "seed $seed"
		options=(--mount-options "$( ((seed % 2)) && echo discard || echo nodiscard)")
		((seed % 3)) || options+=(--fstrim)
		expect_status 0 rollback run --image image.zst --device "$device" --mount mnt --assume-restored \
			"${options[@]}" --json -- "$CHURN" mnt "$seed" $((50 + seed * 37 % 400))
		assert_json stdout '.runs[0] | .complete and .tracer != "scan" and .dirty_bytes > 0'
		assert_same "$device" raw
	done
	check_fs "$device"
}

test_no_byte_differs_on_ext4() {
	soak ext4 64M
}

test_no_byte_differs_on_xfs() {
	soak xfs 300M
}

test_no_byte_differs_on_btrfs() {
	soak btrfs 160M
}

run_tests "$@"
