#!/usr/bin/env bash
# What goes wrong after the aging costs neither the image nor the state.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"

set_up_once() {
	need_fs ext4
	need_command strace jq
	small_profile small
	ager run --profile small --size 16M -o whole.img >/dev/null
	in_image whole.img list_tree >whole
}

AGE=(ager run --size 16M --json --profile ../fixtures/small)

# with_fault SYSCALL:ACTION COMMAND...: in the main thread only. The calls are listed in calls.
with_fault() {
	ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 strace -o calls -e "trace=${1%%:*}" -e "inject=$1" "${@:2}"
}

# kill_at SYSCALL NUMBER COMMAND...: SIGKILL comes as that call is entered.
kill_at() {
	expect_status 137 with_fault "$1:signal=KILL:when=$2" "${@:3}"
	assert_grep 'killed by SIGKILL' calls
}

assert_resumes_to_the_end() {
	expect_status 0 ager resume "$1.state" --json "${@:2}"
	assert_json stdout '.stop == "converged"'
	assert_no_grep '"next"' "$1.state"
	in_image "$(jq -r .target stdout)" list_tree | diff "$FIXTURES/whole" -
}

# The files get their names in this order: both states, the image, the timeline, the new state.
test_a_resumed_run_that_is_killed_at_any_step_of_saving_resumes() {
	local step name=aged.img.zst
	for step in 1 2 3 4; do
		"${AGE[@]}" -o "$name" --max-ops 100 --timeline timeline --force >/dev/null
		cp "$name" before
		kill_at /^rename "$step" ager resume "$name.state" --max-ops 300
		assert_eq "$(cmp -s "$name" before || echo replaced)" "$( ((step < 3)) || echo replaced)" "the image at step $step"
		assert_resumes_to_the_end "$name"
		assert_eq "$(grep -c 'lacks the samples' stderr || true)" "$((step == 3))" "warnings at step $step"
		assert_grep '^\{"ops":100,' timeline
	done
}

test_a_run_that_is_killed_twice_and_then_moved_resumes() {
	"${AGE[@]}" -o aged.img --max-ops 100 --timeline timeline >/dev/null
	kill_at /^rename 3 ager resume aged.img.state --max-ops 200
	kill_at /^rename 2 ager resume aged.img.state --max-ops 300
	assert_json aged.img.state '.progress.ops == 200, .next.progress.ops == 300'
	kill_at /^rename 3 ager resume aged.img.state --max-ops 400
	cp aged.img moved.img
	assert_resumes_to_the_end aged.img --target moved.img
}

test_a_first_run_that_is_killed_after_its_image_resumes() {
	kill_at linkat 3 "${AGE[@]}" -o aged.img --max-ops 100
	assert_resumes_to_the_end aged.img
}

test_a_survey_that_fails_leaves_no_figures_and_a_state_that_resumes() {
	expect_error 0 'warning: the files could not be surveyed.*Input/output error' \
		with_fault getdents64:error=EIO:when=4+ "${AGE[@]}" -o aged.img --max-ops 300 --age-table ages
	assert_json stdout 'has("files"), has("rmse"), [.files, .rmse] == [null, null], .fullness > 0.1'
	assert_grep 'no tables were written' stderr
	[[ ! -e ages ]]
	assert_resumes_to_the_end aged.img
	assert_grep 'has no record of the files' stderr
}

# last_call SYSCALLS COMMAND...: prints the fault that fails the command's last such call, and any later.
last_call() {
	with_fault "$1:delay_enter=1" "${@:2}" >/dev/null
	awk -F '(' 'NF > 1 { count[last = $1]++ } END { print last ":error=ENOMEM:when=" count[last] "+" }' calls
}

test_a_last_mount_that_fails_costs_only_the_fullness() {
	local fault
	fault=$(last_call '/^(move_)?mount$' "${AGE[@]}" --max-ops 20 -o trial.img)
	expect_error 0 'warning: the result lacks the fullness' with_fault "$fault" "${AGE[@]}" --max-ops 20 -o aged.img
	assert_json stdout 'has("fullness"), [.fullness] == [null], .files > 0'
	in_image trial.img list_tree >wanted
	in_image aged.img list_tree | diff wanted -
	fault=$(last_call '/^(move_)?mount$' ager copy aged.img -o trial.img --force)
	expect_error 0 'warning: the result lacks the fullness' with_fault "$fault" ager copy aged.img -o copy.img
	in_image copy.img list_tree | diff wanted -
}

test_a_git_tree_that_is_too_deep_to_walk_is_aged_and_saved() {
	local deep number
	need_command git
	export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
	deep=$(printf 'd/%.0s' {1..405})
	git init --quiet repo
	mkdir -p "repo/$deep"
	for number in 1 2; do
		echo "$number" >"repo/${deep}file"
		git -C repo add --all
		git -C repo -c user.name=test -c user.email=test@example.invalid commit --quiet --message "$number"
	done
	expect_error 0 'warning: the files could not be surveyed.*nested deeper' \
		ager run --workload git --repo repo --size 16M -o aged.img --max-ops 1 --data hollow
	assert_grep 'is an estimate' stdout
	expect_status 0 ager resume aged.img.state --json
	assert_json stdout '.stop == "converged", .commits == 2, .estimated'
	check_fs aged.img
	cmp <(debugfs -R "cat copy-1/${deep}file" aged.img 2>/dev/null) <(head -c 2 /dev/zero)
}

run_tests "$@"
