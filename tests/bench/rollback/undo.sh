#!/usr/bin/env bash
# The whole of rollback apply, from its start to its exit, beside a full restore. Needs 9 GiB of memory.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/dirtying.sh
source "$ROOT/tests/lib/dirtying.sh"

export BYTES=$((4 * 2 ** 30 / 100)) SEED=1

# prepare SIZE: sets $device, and saves it as `image`: 4 GiB of aged ext4, grown to SIZE, its files filled.
prepare() {
	need_fs ext4
	need_command jq
	ager run --quiet --size 4G --fullness 77% --pace fast -o aged.img >/dev/null 2>&1
	truncate -s "$1" aged.img
	e2fsck -fp aged.img >/dev/null
	resize2fs aged.img >/dev/null 2>&1
	device=$(attach_loop aged.img)
	fill_aged_files "$device"
	imgstore save --quiet "$device" image >/dev/null
}

bytes_changed() {
	awk '{ printf "%.0f\n", ($7 + $14) * 512 }' "/sys/block/${device#/dev/}/stat"
}

# record_workload: of the function that $workload names.
record_workload() {
	rollback record --quiet --force --device "$device" -o dirty -- bash -ec "$workload" >/dev/null
	assert_json dirty .complete
	bytes_changed >changed
}

# measure WORKLOAD: sets $seconds, the best wall time of apply, and $written, by the kernel's count.
measure() {
	workload=$1
	seconds=$(best_of 3 record_workload rollback apply --image image --device "$device" --dirty dirty)
	written=$(calc "($(bytes_changed) - $(<changed)) / $(jq .dirty_bytes dirty)")
	figure "$1: MiB dirtied, ranges, seconds to apply" \
		"$(jq -r '"\(.dirty_bytes / 104857.6 | round / 10)  \(.dirty_extents)"' dirty)  $(printf %.3f "$seconds")"
}

# compare_with_restore FRAMES: leaves the file workload's time in $seconds.
compare_with_restore() {
	local full
	full=$(best_of 2 : imgstore restore image "$device")
	figure "$1 frames: a full restore, seconds" "$(printf %.2f "$full")"
	measure scattered_4k_workload
	figure "times as fast as a full restore" "$(printf %.1f "$(calc "$full / $seconds")")"
	measure files_workload
	target "times as fast as a full restore" "$(calc "$full / $seconds")" '>=' 20
	target "bytes written, times those dirtied" "$written" '<=' 1.1
}

bench_one_percent_dirtied() {
	local small
	need_command fio
	prepare 4G
	compare_with_restore default
	small=$seconds
	figure "apply --scan, seconds" "$(seconds_of rollback apply --image image --device "$device" --scan --json)"
	assert_json "$SCRATCH/timed" '.dirty_bytes == 0'
	rm image
	imgstore save --quiet --frame-size 64K "$device" image >/dev/null
	compare_with_restore "64 KiB"
	release_devices "$PWD"
	rm -r ./*
	prepare 40G
	imgstore restore --quiet image "$device" >/dev/null
	measure files_workload
	target "time on 40 GiB, times that on 4 GiB" "$(calc "$seconds / $small")" '<=' 1.2
}

# time_against_restore WHAT IMAGE THOUSANDTHS: of 4 KiB blocks dirtied at random, in $device.
time_against_restore() {
	local full seconds
	workload=scattered_4k_workload
	BYTES=$(($(size_of "$device") * $3 / 1000))
	imgstore restore --quiet --force "$2" "$device" >/dev/null
	full=$(best_of 2 record_workload imgstore restore --force "$2" "$device")
	seconds=$(best_of 2 record_workload rollback apply --image "$2" --device "$device" --dirty dirty)
	target "$1, $(calc "$3 / 10")%: $(printf '%.3f s, times a restore of %.3f s' "$seconds" "$full")" \
		"$(calc "$seconds / $full")" '<=' 1.1
}

# A full restore is at its quickest where it has little to write.
bench_images_with_little_data() {
	local share
	need_fs ext4
	need_command fio jq
	device=$(new_loop 1G)
	make_fs ext4 "$device"
	imgstore save --quiet "$device" empty.zst >/dev/null
	imgstore restore --quiet empty.zst sparse.raw >/dev/null
	cp --sparse=never sparse.raw solid.raw
	ager run --quiet --size 1G --fullness 77% --pace fast -o aged.img >/dev/null 2>&1
	imgstore save --quiet aged.img aged.zst >/dev/null
	for share in 1 10 100 500; do
		time_against_restore "empty, stored" empty.zst $share
		time_against_restore "empty, raw with holes" sparse.raw $share
		time_against_restore "empty, raw without" solid.raw $share
		time_against_restore "aged, no data" aged.zst $share
	done
}

run_benchmarks "$@"
