#!/usr/bin/env bash
# --timeline.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/workloads.sh
source "$ROOT/tests/lib/workloads.sh"

DRIFT=(--workload drift --fsyncs 0 --quiet)

# assert_lines FILE JQ-CONDITION: the condition sees the heading, the samples and the summary.
assert_lines() {
	need_command jq
	jq -s '{heading: .[0], samples: .[1:-1], summary: .[-1].summary}' "$1" >lines.json
	assert_json lines.json "$2"
}

test_every_operation_is_in_one_sample_and_the_summary_ends_it() {
	mkdir aged
	expect_status 0 ager run --dir aged --size 16M --pace fast --timeline timeline --threads 3 --json
	assert_lines timeline "(.heading | [.format, .version, .workload]) == [\"agekit-timeline\", 1, \"profile\"],
		.summary == $(<stdout), .samples[0].ops == 0,
		(.samples[-1] | [.ops, .fullness, .overwrites]) == (.summary | [.ops, .fullness, .overwrites]),
		([.samples[].latency | del(.mkdir?)[].count] | add) == .summary.ops,
		(.samples[1:][].latency[] | 0 < .p50 and .p50 <= .p90 and .p90 <= .p99 and .p99 <= .max)"
}

test_it_goes_on_across_a_resume() {
	mkdir aged elsewhere
	ager run --dir aged --size 16M "${DRIFT[@]}" --max-ops 700 --state state \
		--timeline timeline --timeline-every 500 >/dev/null
	(cd elsewhere && ager resume ../state --max-ops 1500 --quiet >/dev/null)
	ager resume state --max-ops 1600 --quiet >/dev/null
	assert_lines timeline '[.samples[].ops] == [0, 500, 700, 1000, 1500, 1600], .summary.ops == 1600,
		([.samples[].latency | del(.mkdir?)[].count] | add) == 1600,
		([.samples[].seconds] | . == sort)'
	expect_status 0 fragstat report -o report.html timeline
}

test_another_file_is_not_taken_for_it() {
	mkdir aged
	echo notes >notes
	cp "$ROOT/tests/samples/ager/timeline-v1.jsonl" other
	sed '1s/"version":1/"version":2/' other >newer
	expect_error 1 'notes.*force' ager run --dir aged --size 16M --timeline notes
	expect_error 2 'needs --timeline' ager run --dir aged --size 16M --timeline-grep
	ager run --dir aged --size 16M "${DRIFT[@]}" --max-ops 10 --state state >/dev/null
	expect_error 1 'notes.*force' ager resume state --timeline notes
	expect_error 1 'other:1: is the timeline of a run with another' ager resume state --timeline other
	expect_error 1 'version 2' ager resume state --timeline newer
	assert_eq "$(<notes)" notes
}

test_free_space_and_grep_are_sampled_on_every_file_system() {
	local type
	for type in ext4 xfs btrfs; do
		need_fs "$type"
		ager run --fs "$type" --size 320M --fullness 20% --workload fsfb --folders 10 --rounds 6 \
			--data all -o aged.img --force --timeline timeline --timeline-every 400 --timeline-grep >/dev/null
		assert_lines timeline "(.samples | length) >= 3, .samples[].free.bytes > 0,
			.samples[-1].free.extents > .samples[0].free.extents,
			(.samples[-1].free.bytes / $(fragstat --json aged.img | jq .free.bytes) - 1 | fabs) < 0.01,
			(.samples[1:][] | .grep, .unaged_grep | .seconds_per_gib > 0 and .unwritten_share == 0)"
	done
	expect_status 0 fragstat report -o report.html timeline
	assert_grep 'unaged copy' report.html
}

test_a_devices_unaged_copy_goes_only_to_the_device_that_is_named() {
	local aged spare run
	need_fs ext4
	truncate -s 48M aged.img spare.img
	make_fs ext4 spare.img
	aged=$(attach_loop aged.img)
	spare=$(attach_loop spare.img)
	run=(ager run --workload fsfb --folders 10 --rounds 2 --data all --timeline timeline --timeline-every 400)
	expect_error 1 "$spare: holds an ext4.*--force" "${run[@]}" --device "$aged" --timeline-unaged "$spare"
	check_fs spare.img
	expect_error 1 'are the same file' "${run[@]}" --device "$aged" --timeline-unaged "$aged" --force
	expect_status 0 "${run[@]}" --device "$aged" --timeline-unaged "$spare" --force
	assert_lines timeline '(.samples | length) >= 3, .samples[1:][].unaged_grep.seconds_per_gib > 0'
	assert_eq "$(blkid -p "$spare" || true)" "" "what the spare device is left with"
	expect_status 0 "${run[@]}" --device "$aged" --timeline-grep --force
	assert_grep 'no unaged copy beside it' stderr
	assert_lines timeline '.samples[1:][] | .grep and .unaged_grep? == null'
}

# shellcheck disable=SC2016 # The variable is jq's.
test_the_whole_run_has_a_latency_table_across_a_resume() {
	mkdir aged
	ager run --dir aged --size 16M "${DRIFT[@]}" --max-ops 700 --state state --timeline timeline >/dev/null
	expect_status 0 ager resume state --max-ops 1600
	assert_grep '^create +[0-9,]+ .* ms' stdout
	assert_lines timeline '.summary.latency_from_ops == 0,
		([.summary.latency | del(.mkdir?, .commit)[].count] | add) == 1600,
		.summary.latency.commit.count == .summary.commit_plan.count,
		.summary.latency.create.max == ([.samples[].latency.create?.max?] | max),
		([.samples[].latency.create?.p50 // empty] as $all | .summary.latency.create.p50 |
			. >= ($all | min) * 0.97 and . <= ($all | max) * 1.03)'
	expect_status 0 fragstat report -o report.html timeline
	assert_grep 'The whole run' report.html
	assert_grep '<td[^>]*>commit</td>' report.html
}

test_a_table_says_where_it_starts_if_the_earlier_timeline_had_none() {
	mkdir aged
	ager run --dir aged --size 16M "${DRIFT[@]}" --max-ops 700 --state state --timeline timeline >/dev/null
	jq -c 'del(.latency_bins)' timeline >released
	mv released timeline
	expect_status 0 ager resume state --max-ops 1600 --json
	assert_json stdout '.latency_from_ops == 700, ([.latency | del(.mkdir?, .commit)[].count] | add) == 900'
}

test_each_round_of_fsfb_is_timed() {
	local bytes
	mkdir aged
	ager run --dir aged --size 32M --workload fsfb --folders 10 --rounds 7 --timeline timeline --quiet >/dev/null
	bytes=$(find aged -path '*/d17/*' -type f -printf '%s\n' | awk '{ sum += $1 } END { print sum }')
	assert_lines timeline "[.samples[].rounds[]?.round] == [range(1; 8)], [.samples[].rounds[]?][-1].bytes == $bytes,
		(.samples[].rounds[]?.seconds > 0), ([.samples[].rounds[]?.seconds] | add) < .summary.seconds"
	expect_status 0 fragstat report -o report.html timeline
	assert_grep 'The time to write each round' report.html
}

test_the_file_system_is_read_only_at_the_plans_commits() {
	mkdir aged
	ager run --dir aged --size 32M --workload fsfb --folders 10 --rounds 7 --timeline timeline --timeline-every 5 --quiet >/dev/null 2>&1
	assert_lines timeline '(.samples[] | .read_at_ops >= .ops and .fullness >= 0),
		([.samples[].read_at_ops] | unique | length) <= .summary.commit_plan.count + 2,
		(.samples | length) > 2 * .summary.commit_plan.count'
}

run_tests "$@"
