#!/usr/bin/env bash
# A rollback beside a full restore, and what tracing costs the benchmark. Needs 9 GiB of memory.
#
#   AGEKIT_BENCH_TEXT   a folder whose files give the text half of the data (/usr/include/linux)
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

readonly ONE_PERCENT=$((4 * 2 ** 30 / 100))

# prepare SIZE: sets $device, and saves it as `image`: 4 GiB of aged ext4, grown to SIZE, its files filled.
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
	measure scattered_writes
	figure "times as fast as a full restore" "$(printf %.1f "$(calc "$full / $seconds")")"
	measure file_workload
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
	measure file_workload
	target "time on 40 GiB, times that on 4 GiB" "$(calc "$seconds / $small")" '<=' 1.2
}

# iops COMMAND-PREFIX...: of fio's 4 KiB random writes, by the command in $job.
iops() {
	"$@" "${job[@]}" --rw=randwrite --bs=4k --time_based --runtime=1 \
		--output-format=json --output=fio.json >/dev/null
	jq '.jobs[0].write.iops' fio.json
}

traced_iops() {
	iops rollback record --quiet --force --device "$device" -o dirty --
	assert_json dirty .complete
}

# slowdown_of WHAT FIO-COMMAND...: short runs in pairs, each kind first in turn, since a machine
# drifts by more than is to be measured.
slowdown_of() {
	local job=("${@:2}") pair plain traced slowdown error
	rm -f plain traced
	for ((pair = 0; pair < ${PAIRS:-30}; pair++)); do
		((pair % 2)) || iops env >>plain
		traced_iops >>traced
		((pair % 2 == 0)) || iops env >>plain
	done
	read -r plain traced slowdown error < <(paste plain traced | awk '
		{ plain += $1; traced += $2; squares += ($1 - $2) ^ 2 }
		END { lost = (plain - traced) / NR
			printf "%.0f %.0f %f %.1f\n", plain / NR, traced / NR, 100 * lost * NR / plain,
				100 * sqrt((squares / NR - lost ^ 2) / (NR - 1)) * NR / plain }')
	figure "$1: mean IOPS untraced, and under $(jq -r .tracer dirty)" "$plain $traced"
	target "slowdown in %, with a standard error of $error" "$slowdown" '<' 5
}

bench_tracing_overhead() {
	local depth
	need_fs ext4
	need_command fio jq
	device=$(new_loop 256M)
	scribble "$device"
	for depth in 1 32; do
		slowdown_of "direct, queue depth $depth" \
			fio --name=w --filename="$device" --ioengine=libaio --direct=1 --iodepth="$depth"
	done
	make_fs ext4 "$device"
	mkdir mnt
	slowdown_of "a file on ext4" bash -ec 'mount "$0" mnt; "$@"; umount mnt' "$device" \
		fio --name=w --directory=mnt --size=128M --fsync=256
}

run_benchmarks "$@"
