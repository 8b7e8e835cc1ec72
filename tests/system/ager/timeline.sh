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
		([.samples[].latency | del(.mkdir)[].count] | add) == .summary.ops,
		(.samples[].latency[] | 0 < .p50 and .p50 <= .p90 and .p90 <= .p99 and .p99 <= .max)"
}

test_it_goes_on_across_a_resume() {
	mkdir aged elsewhere
	ager run --dir aged --size 16M "${DRIFT[@]}" --max-ops 700 --state state \
		--timeline timeline --timeline-every 500 >/dev/null
	(cd elsewhere && ager resume ../state --max-ops 1500 --quiet >/dev/null)
	ager resume state --max-ops 1600 --quiet >/dev/null
	assert_lines timeline '[.samples[].ops] == [0, 500, 700, 1000, 1500, 1600], .summary.ops == 1600,
		([.samples[].latency | del(.mkdir)[].count] | add) == 1600,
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
			(.samples[1:][].grep | .seconds_per_gib > 0 and .unwritten_share == 0)"
	done
}

run_tests "$@"
