#!/usr/bin/env bash
# The metrics fio.*, judged by the summary that fio prints beside its JSON.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

set_up_once() {
	need_fs ext4
	need_command jq fio
	make_used_image ext4 64M ext4.zst
}

# Sets $run to the start of a command line.
set_up() {
	run=(rollback run --image "$FIXTURES/ext4.zst" --device "$(restored_loop "$FIXTURES/ext4.zst")" --mount mnt --json)
}

# printed_rates FILE: the bandwidths of the last summary there, as an object of the metrics that must have them.
printed_rates() {
	jq -Rs 'split("\nRun status group 0 ") | "0 " + last | split("\nRun status group ") |
		map(split(" ")[0] as $group | scan("(READ|WRITE|TRIM|MIXED): .*?(?:bw|aggrb)=([0-9.]+)([KM]?)i?B/s") |
			{$group, way: (.[0] | ascii_downcase), rate: ((.[1] | tonumber) * {"": 1, K: 1024, M: 1048576}[.[2]])}) |
		group_by(.way) | map(length as $groups | .[] |
			{key: "fio.\(.way)\(if $groups > 1 then ".group" + .group else "" end).bytes_per_second", value: .rate}) |
		from_entries' "$1"
}

# assert_rates RUN FILE: the result in stdout has each of those, to the three digits that fio prints at least.
assert_rates() {
	assert_json stdout "$(printed_rates "$2") as \$printed | .runs[$1].metrics as \$ours | \$printed | to_entries[] |
		(\$ours[.key] / .value - 1 | fabs) < 0.006"
}

# assert_percentiles RUN FILE WAY HEADING: it has the median and 99th percentile that are printed under HEADING.
assert_percentiles() {
	local printed
	printed=$(jq -Rs --arg heading "$4" 'capture(" \($heading) percentiles \\((?<unit>.)sec.*?50[.0]*th=\\[ *(?<p50>[0-9]+).*?99[.0]*th=\\[ *(?<p99>[0-9]+)"; "m") |
		{n: 1e-9, u: 1e-6, m: 1e-3}[.unit] as $unit | {$unit, p50: (.p50 | tonumber), p99: (.p99 | tonumber)}' "$2")
	assert_json stdout "$printed as \$printed | .runs[$1].metrics as \$ours | (\"p50\", \"p99\") as \$p |
		(\$ours[\"fio.$3.\(\$p)_seconds\"] / \$printed.unit - \$printed[\$p] | fabs) < 1.001"
}

test_the_bandwidth_is_that_of_fios_summary_for_every_kind_of_job() {
	local i
	set_up
	cat >kinds <<-'EOF'
		--rw=write --name=slow --rate=2m --name=fast --rate=50m
		--rw=randrw --numjobs=3 --name=a --rate=2m --name=b --rate=20m --group_reporting --output-format=normal,json+
		--rw=write --name=a --rate=4m --name=b --rate=9m --name=c --stonewall --rate=20m --name=d --new_group --rw=read --rate=8m
		--rw=rw --unified_rw_reporting=1 --name=a --rate=2m --name=b --rate=9m
		--rw=trimwrite --name=a --rate=4m --name=b --rate=9m
		--rw=write --directory=mnt --ioengine=psync --iodepth=4 --verify=crc32c --verify_state_save=0 --name=a --rate=4m --name=b --rate=9m
		--rw=write --status-interval=1 --name=a --rate=200k --name=b --rate=4m
	EOF
	expect_status 0 "${run[@]}" --repeat 7 -- sh -c \
		'fio --output-format=normal,json --significant_figures=10 --ioengine=null --size=256k $(sed -n ${ROLLBACK_RUN}p kinds) | tee $ROLLBACK_RUN.out'
	for i in {1..7}; do
		assert_rates $((i - 1)) "$i.out"
	done
	assert_json stdout '[.runs[] | .warnings | any(test("several groups"))] | indices(true) == [2]'
	assert_json stdout '.warnings | any(test("more than once")) | not'
}

test_other_versions_of_fio_and_its_client_are_read() {
	local samples=$ROOT/tests/samples/rollback/fio
	set_up
	expect_status 0 "${run[@]}" --repeat 5 -- sh -c 'shift $((ROLLBACK_RUN - 1)); cat "$1"' sh \
		"$samples"/{2.16,3.1,3.1-total-latency,3.42-client,3.33-client-intervals}.txt
	assert_rates 0 "$samples/2.16.txt"
	assert_percentiles 0 "$samples/2.16.txt" write clat
	assert_rates 1 "$samples/3.1.txt"
	assert_percentiles 1 "$samples/3.1.txt" write clat
	assert_percentiles 2 "$samples/3.1-total-latency.txt" write lat
	assert_json stdout '[.runs[1, 2].warnings | any(test("lat_percentiles=1"))] == [true, false]'
	assert_rates 3 "$samples/3.42-client.txt"
	sed -n '/^All clients/,$p' "$samples/3.42-client.txt" >all
	assert_percentiles 3 all write clat
	assert_rates 4 "$samples/3.33-client-intervals.txt"
}

test_latency_is_the_total_where_fio_gives_it_and_syncs_have_their_own() {
	set_up
	expect_status 0 "${run[@]}" --conclude 'cat out >$ROLLBACK_METRICS; echo tps 5 >>$ROLLBACK_METRICS' -- \
		fio --output-format=normal,json --significant_figures=10 --output=out --name=a --directory=mnt --size=256k --rw=write \
		--ioengine=libaio --direct=1 --fallocate=none --fsync=1 --lat_percentiles=1
	assert_rates 0 out
	assert_percentiles 0 out write lat
	assert_percentiles 0 out sync sync
	assert_json stdout '.runs[0].metrics.tps == 5 and (.warnings | any(test("fio|METRICS")) | not)'
}

test_a_job_that_dies_fails_the_run_though_the_shell_hides_it() {
	local job='fio --output-format=json --name=big --directory=mnt --rw=write --bs=1M --size=1G --fallocate=none'
	set_up
	expect_error 1 'job "big" ended with error 28 .No space left on device. in run 1' "${run[@]}" -- sh -c "$job; rm mnt/big*"
	assert_json stdout '.summary == {}'
	expect_status 0 "${run[@]}" -- sh -c "$job --fill_device=1; rm mnt/big*"
}

run_tests "$@"
