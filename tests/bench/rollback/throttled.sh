#!/usr/bin/env bash
# In the guest: a rollback, a scan and a full restore on a disk that is as slow as one that rotates.
#
#   make test-vm TESTS=tests/bench/rollback/throttled.sh
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

# timed WHAT LETTER COMMAND...: sets $seconds.
timed() {
	local jumps all
	read -r jumps all < <(count_jumps "$device" "$2" "${@:3}")
	seconds=$(sed -n 's/.*seconds": \([0-9.]*\).*/\1/p' stdout)
	figure "$1: seconds, requests, those that jump back" "$(printf '%.2f  %d  %d' "$seconds" "$all" "$jumps")"
}

bench_a_throttled_disk() {
	local full count seconds
	need_guest a_throttled_disk
	assert_eq "$(</sys/block/vdb/serial)" throttled "the disk's serial"
	device=$(throttled_disk)
	random_bytes 1 256M >image
	timed "a full restore" W imgstore restore --json --quiet --raw image "$device"
	full=$seconds
	timed "a scan" R rollback apply --json --quiet --image image --device "$device" --scan
	for count in 66 655 1500; do
		rollback record --quiet --force --device "$device" -o dirty -- "$SPATTER" "$device" 1 $count 4096 1 >/dev/null
		timed "$count scattered writes" W rollback apply --json --quiet --image image --device "$device" --dirty dirty
		target "times a full restore" "$(calc "$seconds / $full")" '<=' 1.1
	done
	assert_same "$device" image
}

run_benchmarks "$@"
