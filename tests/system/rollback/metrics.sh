#!/usr/bin/env bash
# What a run measures, and the steps around its command.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	need_command jq
	# Otherwise the kernel zeroes inode tables after a random delay, and that is counted.
	make_used_image ext4 64M ext4.zst -E lazy_itable_init=0
}

# Sets $image and $device, and $run to the start of a command line for them.
set_up() {
	image=$FIXTURES/ext4.zst
	device=$(restored_loop "$image")
	run=(rollback run --image "$image" --device "$device" --mount mnt --json)
}

test_the_counters_and_the_times_cover_the_command_alone() {
	set_up
	expect_status 0 "${run[@]}" --prepare 'head -c 8M /dev/urandom >mnt/a; date +%s.%N >prepared' \
		--conclude 'date +%s.%N >concluded; cp mnt/a mnt/b; sync mnt/b' -- \
		sh -c 'dd if=mnt/a of=mnt/a bs=64K count=32 iflag=direct oflag=direct conv=notrunc,fsync'
	assert_json stdout '.runs[0] | .dirty_bytes > 16777216 and .prepare_status == 0 and .conclude_status == 0'
	assert_json stdout '.runs[0] | .metrics.seconds == .command_seconds and .metrics.cpu_seconds > 0'
	# The start is rounded to a millisecond.
	assert_json stdout ".runs[0] | .started + 0.001 >= $(<prepared) and .started + .command_seconds - 0.001 <= $(<concluded)"
	assert_json stdout '.runs[0].metrics | .["device.read_bytes", "device.write_bytes"] | . >= 2097152 and . < 2300000'
	assert_json stdout '.runs[0].metrics | .["device.reads"] >= 32 and .["device.flushes"] >= 1 and
		.["device.write_size"] == .["device.write_bytes"] / .["device.writes"]'
	assert_equals_image "$device" "$image"
}

test_a_device_without_counters_has_no_metrics_rather_than_zeros() {
	set_up
	echo 0 >"/sys/block/${device#/dev/}/queue/iostats"
	"${run[@]}" -- touch mnt/x >stdout 2>stderr || true
	echo 1 >"/sys/block/${device#/dev/}/queue/iostats"
	assert_grep 'has no metrics device' stderr
	assert_json stdout '.runs[0].metrics | keys == ["cpu_seconds", "seconds"]'
}

test_a_benchmark_gives_metrics_by_its_output_and_by_the_file() {
	set_up
	expect_status 0 "${run[@]}" --repeat 2 --metric 'rate=([0-9.]+) ops$' --metric 'late=took (.*) ms' --metric 'none=x([0-9])' -- sh -c '
		touch mnt/x; printf "1 ops\r2.5 ops\r\n"; echo "took 7 ms" >&2
		[ ! -s "$ROLLBACK_METRICS" ] && [ "$(stat -c %d "$ROLLBACK_METRICS")" != "$(stat -c %d mnt)" ] || exit 1
		[ $ROLLBACK_RUN = 1 ] && line="own 3" || line="{\"own\": 5}"
		setpriv --reuid 65534 sh -c "echo \"\$0\" >$ROLLBACK_METRICS" "$line" && echo "$ROLLBACK_METRICS" >path'
	assert_json stdout '[.runs[].metrics | [.rate, .late, .own, has("none")]] == [[2.5, 7, 3, false], [2.5, 7, 5, false]]'
	assert_json stdout '.summary.own.mean == 4'
	fragstat report -q --csv -o r.html runs=stdout
	assert_grep '^"own","runs",2,4,' r-runs-metrics.csv
	assert_eq "$(grep -c -e '2.5 ops' -e 'took 7 ms$' stderr)" 4 "the lines shown"
	assert_grep 'none is missing' stderr
	[[ -s path && ! -e $(dirname "$(<path)") ]] || fail "the file's folder is left"
	expect_error 2 'has no group' "${run[@]}" --metric 'a=b' -- true
}

test_flushes_are_not_counted_as_writes() {
	local tracer raw writes='for i in $(seq 20); do dd if=/dev/zero of="$0" bs=64K count=1 seek=$i oflag=direct conv=notrunc,fdatasync status=none; done'
	set_up
	# The kernel counts a request only after it has woken the writer.
	writes+="; until grep -Eq '^ *0 +0$' /sys/block/${device##*/}/inflight; do :; done"
	raw=(rollback run --image "$image" --device "$device" --json)
	for tracer in auto tracefs; do
		expect_status 0 "${raw[@]}" --tracer "$tracer" -- sh -c "$writes" "$device"
		assert_json stdout '.runs[0] | .tracer == "blktrace" or (.metrics | [.["device.writes", "device.write_size"]] == [20, 65536])'
	done
	expect_error 0 'may count flushes as writes' "${raw[@]}" --tracer scan -- sh -c "$writes" "$device"
	# Each commit of the journal has two flushes, which come with its last block and are no writes of their own.
	expect_status 0 "${run[@]}" --tracer tracefs -- sh -c "$writes" mnt/a
	assert_json stdout '.runs[0].metrics | .["device.writes"] >= 60 and .["device.flushes"] >= 20'
}

test_writes_that_are_left_unsynced_get_a_warning() {
	set_up
	expect_error 0 'about 8 MiB was written after the command had ended' "${run[@]}" -- dd if=/dev/zero of=mnt/a bs=1M count=8
	expect_status 0 "${run[@]}" --conclude 'head -c 4M /dev/zero >mnt/b' -- dd if=/dev/zero of=mnt/a bs=1M count=8 conv=fsync
	assert_json stdout '.warnings == []'
}

test_inode_tables_that_are_zeroed_during_a_run_get_a_warning() {
	local run
	truncate -s 32M lazy.raw
	mkfs.ext4 -q -E lazy_itable_init=1,nodiscard lazy.raw
	device=$(new_loop 32M)
	run=(rollback run --image lazy.raw --device "$device" --mount mnt --json)
	expect_status 0 "${run[@]}" -- timeout 60 sh -c "until dumpe2fs $device | grep -q ITABLE_ZEROED; do sleep 0.2; done"
	assert_json stdout '.warnings | any(test("zeroing.*noinit_itable"))'
	expect_status 0 "${run[@]}" --mount-options noinit_itable -- touch mnt/a
	assert_json stdout '.warnings == []'
}

test_a_unit_that_changes_is_converted_across_images_and_sittings() {
	local compare
	set_up
	compare=(rollback compare --image "a=$image" --image "b=$image" --device "$device" --order blocked -o r.json
		--metric 'x=([0-9.,]+) [MG]B/s' --metric 't=took ([0-9.]+)')
	printf '%s\n' '965 MB/s took 900 ms' '1,1 GB/s took 1.5 s' '2 GB/s took 2 min' '500 MB/s took 3 laps' >lines
	expect_status 0 "${compare[@]}" --repeat 1 -- sed -i -e '1w /dev/stdout' -e 1d lines
	expect_status 0 "${compare[@]}" --repeat 2 --resume -- sed -i -e '1w /dev/stdout' -e 1d lines
	assert_json r.json '[.images[].runs[]] | sort_by(.sequence) | map([.metrics.x, .units.x, .metrics.t, .units.t]) ==
		[[965, "MB/s", 900, "ms"], [1100, "MB/s", 1500, "ms"], [2000, "MB/s", 120000, "ms"], [500, "MB/s", 3, "laps"]]'
	assert_json r.json '.warnings | any(test("x changes its unit")) and any(test("\"ms\" in one run and \"laps\""))'
}

test_the_command_keeps_its_terminal_and_a_flood_of_output_is_passed_on() {
	need_command script
	set_up
	script -qec "rollback run -q --image $image --device $device --metric 'n=n ([0-9])' -o result.json -- sh -c 'test -t 1 && test -t 2 && echo n 7'" log >/dev/null
	assert_json result.json '.runs[0].metrics.n == 7'
	assert_grep $'^n 7\r$' log
	rollback run --image "$image" --device "$device" --metric 'n=^([0-9]+)$' -o flood.json -- seq 9000000 2>stderr | sed -n 9000000p >last
	assert_eq "$(<last)" 9000000
	assert_json flood.json '.runs[0].metrics.n == 9000000 and (.warnings | any(test("redirect it")))'
}

test_conclude_follows_a_failed_prepare_and_either_fails_the_run() {
	set_up
	expect_error 1 '--prepare ended with status 4 in run 1' "${run[@]}" --prepare 'touch mnt/x; exit 4' --conclude 'touch concluded' -- touch ran
	[[ -e concluded && ! -e ran ]] || fail "the wrong steps ran"
	assert_json stdout '.runs[0] | .exit_status == 4 and .command_seconds == null'
	expect_error 1 '--conclude ended with status 5 in warm-up 1' "${run[@]}" --warmup 1 --conclude 'exit 5' -- touch mnt/x
	assert_equals_image "$device" "$image"
}

test_files_are_measured_before_and_after_and_the_cache_stays_cold() {
	set_up
	expect_status 0 "${run[@]}" --repeat 2 --files -- sh -c 'ls -l mnt >/dev/null; echo x >mnt/new'
	assert_json stdout '.runs | length == 2 and all(.files_before.count > 0 and .metrics["device.read_bytes"] > 0)'
	assert_json stdout ".runs[] | .files_before == $(fragstat --files --json "$image" | jq '.files | .worst = []')"
	assert_json stdout '.runs[] | .files_after.count == .files_before.count + 1'
	mv stdout measured
	expect_status 0 "${run[@]}" -- sh -c 'ls -l mnt >/dev/null; echo x >mnt/new'
	assert_json stdout '.runs[0].metrics["device.read_bytes"] > 0'
	assert_json measured ".runs[].metrics[\"device.read_bytes\"] >= $(jq '.runs[0].metrics["device.read_bytes"]' stdout) / 2"
	assert_equals_image "$device" "$image"
}

test_reading_unwritten_files_gets_a_warning_and_nothing_else_does() {
	set_up
	mkdir mnt
	mount "$device" mnt
	fallocate -l 4M mnt/hollow
	head -c 4M /dev/urandom >mnt/solid
	umount mnt
	imgstore save --quiet "$device" hollow.zst >/dev/null
	run=("${run[@]/#"$image"/hollow.zst}")
	expect_error 0 'read files that are unwritten, such as hollow' "${run[@]}" --mount-options noatime -- cksum mnt/hollow
	expect_error 0 'read files that are unwritten' "${run[@]}" -- dd if=mnt/hollow of=/dev/null bs=1M iflag=direct
	expect_status 0 "${run[@]}" -- sh -c 'cksum mnt/solid; fallocate -l 4M mnt/new; dd if=/dev/zero of=mnt/hollow bs=1M count=1 conv=notrunc'
	assert_json stdout '.warnings == []'
}

test_work_that_outlasts_the_command_gets_a_warning() {
	set_up
	expect_error 0 'went on after the command had ended' "${run[@]}" -- sh -c 'cd mnt; (sleep 0.6; touch x) &'
	assert_equals_image "$device" "$image"
}

run_tests "$@"
