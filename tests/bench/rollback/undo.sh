#!/usr/bin/env bash
# A rollback beside a full restore, and what tracing costs the benchmark. Needs 9 GiB of memory.
#
#   AGEKIT_BENCH_TEXT   a folder whose files give the text half of the data (/usr/include/linux)
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

readonly ONE_PERCENT=$((4 * 2 ** 30 / 100))

# prepare SIZE: sets $device to hold `image`: 4 GiB of aged ext4, grown to SIZE, its files filled.
prepare() {
	need_fs ext4
	need_command jq
	ager run --quiet --size 4G --fullness 77% --pace fast -o aged.img >/dev/null 2>&1
	truncate -s "$1" aged.img
	e2fsck -fp aged.img >/dev/null
	resize2fs aged.img >/dev/null 2>&1
	device=$(attach_loop aged.img)
	find "${AGEKIT_BENCH_TEXT:-/usr/include/linux}" -type f -print0 | sort -z | xargs -0 cat >text
	mkdir mnt
	mount "$device" mnt
	"$BUILD/tests/bench/imgstore/fill_files" mnt text
	choose_files
	umount mnt
	imgstore save --quiet "$device" image >/dev/null
	imgstore restore --quiet image "$device" >/dev/null
}

# Lists files of under 1 MiB, from all over the tree: some to overwrite, some to copy, some to delete.
# With the journal and other metadata, that dirties about 1%.
choose_files() {
	random_bytes 1 1M >seed
	find mnt -type f -size +0 -size -1024k -printf '%b %p\n' | sort | shuf --random-source=seed |
		awk -v half=$((ONE_PERCENT * 40 / 100 / 512)) '{ sum += $1 }
			sum < half { print $2 >"overwrite"; next }
			sum < 2 * half { print $2 >"copy"; next }
			++deleted <= 100 { print $2 >"delete" }'
}

file_workload() {
	mount -o noinit_itable "$ROLLBACK_DEVICE" mnt
	mkdir mnt/new
	xargs -a overwrite shred --exact --iterations=1
	xargs -a copy cp -t mnt/new
	xargs -a delete rm
	umount mnt
}

scattered_writes() {
	fio --name=scatter --filename="$ROLLBACK_DEVICE" --rw=randwrite --bs=4k --direct=1 \
		--offset=1M --io_size=$((4 * 2 ** 30 / 100))
}
export -f file_workload scattered_writes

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
	seconds=$(best_of 5 record_workload rollback apply --image image --device "$device" --dirty dirty)
	written=$(calc "($(bytes_changed) - $(<changed)) / $(jq .dirty_bytes dirty)")
	imgstore verify --quiet image "$device" >/dev/null
	figure "$1: MiB dirtied, ranges, seconds to apply" \
		"$(jq -r '"\(.dirty_bytes / 104857.6 | round / 10)  \(.dirty_extents)"' dirty)  $(printf %.3f "$seconds")"
}

bench_one_percent_dirtied() {
	local full small
	need_command fio
	prepare 4G
	full=$(best_of 3 : imgstore restore image "$device")
	figure "a full restore, seconds" "$(printf %.2f "$full")"
	figure "apply --scan, seconds" "$(printf %.2f "$(best_of 2 : rollback apply --image image --device "$device" --scan)")"
	measure file_workload
	small=$seconds
	target "times as fast as a full restore" "$(calc "$full / $seconds")" '>=' 20
	target "bytes written, times those dirtied" "$written" '<=' 1.1
	measure scattered_writes
	figure "times as fast as a full restore" "$(printf %.1f "$(calc "$full / $seconds")")"
	release_devices "$PWD"
	rm -r ./*
	prepare 40G
	measure file_workload
	target "time on 40 GiB, times that on 4 GiB" "$(calc "$seconds / $small")" '<=' 1.2
}

# iops COMMAND-PREFIX...: of fio's direct 4 KiB random writes.
iops() {
	"$@" fio --name=w --filename="$device" --rw=randwrite --bs=4k --ioengine=libaio --direct=1 \
		--iodepth="$depth" --time_based --runtime=500ms --output-format=json --output=fio.json >/dev/null
	jq '.jobs[0].write.iops' fio.json
}

# Short runs in turn, and the median of the pairs: the machine drifts by more than is to be measured.
bench_tracing_overhead() {
	local depth plain traced
	need_root
	need_command fio jq
	device=$(new_loop 256M)
	scribble "$device"
	for depth in 1 32; do
		for _ in {1..15}; do
			plain=$(iops env)
			traced=$(iops rollback record --quiet --force --device "$device" -o dirty --)
			assert_json dirty .complete
			echo "$(calc "100 * (1 - $traced / $plain)") $plain"
		done | sort -g >pairs
		figure "queue depth $depth: untraced IOPS" "$(printf %.0f "$(cut -d' ' -f2 pairs | sort -g | sed -n 8p)")"
		figure "slowdown in %, quartiles of 15 pairs" "$(awk 'NR == 4 || NR == 12 { printf "%.1f ", $1 }' pairs)"
		target "slowdown in % by $(jq -r .tracer dirty), median" "$(awk 'NR == 8 { print $1 }' pairs)" '<' 5
	done
}

run_benchmarks "$@"
