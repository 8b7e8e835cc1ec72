#!/usr/bin/env bash
# A large result is not rewritten after every run, and a kill still loses none.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

# Sets $compare. Its 240 metrics have long names, so the result is large from the first run on. The
# command kills rollback in the run that the file `fatal` names.
set_up() {
	need_command jq
	random_bytes 1 65536 >image
	cp image device
	seq -f "$(printf 'm%.0s' {1..59})%g 1" 240 >metrics
	compare=(rollback compare --image a=image --image b=image --device device --force --repeat 4 -o result.json)
	command=(-- sh -c 'echo $ROLLBACK_LABEL$ROLLBACK_RUN >>seen; cp metrics $ROLLBACK_METRICS
		[ $(wc -l <seen) != $(cat fatal) ] || { kill -KILL $(cat pid); sleep 600; }')
}

# kill_in_run N OPTION...: N counts every run that has begun in this test.
kill_in_run() {
	echo "$1" >fatal
	expect_status 137 sh -c 'echo $$ >pid; exec "$@"' - "${compare[@]}" "${@:2}" "${command[@]}"
	wait_until flock --nonblock device true
}

test_a_kill_loses_no_finished_run() {
	set_up
	kill_in_run 5
	assert_json result.json '.finished == false and (.warnings | any(test("result.json.runs")))'
	note "$(jq '.order | length' result.json) of the 4 finished runs were in the file itself"
	kill_in_run 9 --resume
	assert_grep 'has 4 of 8 runs' stderr
	[[ ! -e result.json.runs ]] || printf '{"image":0,"run":{"run":4,"exit_st' >>result.json.runs
	expect_status 0 "${compare[@]}" --resume "${command[@]}"
	assert_grep 'has 7 of 8 runs' stderr
	assert_eq "$(sed '5d; 9d' seen | tr -d 0-9)" "$(jq -r '.order[]' result.json)"
	assert_json result.json '.finished and (has("journal") | not) and (.warnings | any(test("unfinished")) | not)'
	[[ ! -e result.json.runs ]] || fail "the journal is left"
}

test_only_the_journal_of_that_file_is_read_and_no_other_file_is_touched() {
	set_up
	echo mine >result.json.runs
	kill_in_run 6
	assert_eq "$(<result.json.runs)" mine
	assert_json result.json '(.order | length) == 5'
	jq '.images[].runs |= .[:2]' result.json >four.json
	jq -c '{ format: "agekit-rollback-journal", version: 1, journal }, (.images | to_entries[] |
		select(.value.runs[2]) | { image: .key, run: .value.runs[2] })' result.json >journal
	cp four.json result.json
	cp journal result.json.runs
	kill_in_run 7 --resume
	assert_grep 'has 5 of 8 runs' stderr
	jq '.journal += 1' four.json >result.json
	kill_in_run 8 --resume
	assert_grep 'has 4 of 8 runs' stderr
}

run_tests "$@"
