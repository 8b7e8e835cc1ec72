#!/usr/bin/env bash
# Limits, signals, lack of space, and ager resume.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"

set_up_once() {
	small_profile small
	small_profile endless 0.000001
	mkdir unbroken
	ager run --dir unbroken --size 32M --profile small --data final --json >unbroken.json
}

age() {
	ager run --profile "$FIXTURES/small" --json "$@"
}

assert_as_unbroken() {
	diff <(sum_tree "$FIXTURES/unbroken") <(sum_tree "$1")
	assert_same_json '[.stop, .ops, .files, .overwrites, .rmse]' "$2" "$FIXTURES/unbroken.json"
}

test_each_limit_stops_a_run_that_then_goes_on_to_the_same_files() {
	mkdir tree elsewhere
	expect_error 0 'to go on: ager resume .*/tree.state' age --dir tree --size 32M --data final --max-ops 100
	assert_json stdout '.stop == "ops" and .ops == 100 and .files == 100'
	expect_status 0 ager resume tree.state --json --max-overwrites 2.5 --threads 3
	assert_json stdout '.stop == "overwrites" and .overwrites >= 2.5 and .overwrites < 2.54'
	expect_status 0 ager resume tree.state --json --max-time 0.001ms
	assert_json stdout '.stop == "time" and .confidence < 0.5'
	expect_status 0 ager resume tree.state --json --confidence 0.5
	assert_json stdout '.stop == "confidence" and .confidence >= 0.5 and .ops < .ticks'
	(cd elsewhere && ager resume ../tree.state --json --quiet) >result
	assert_as_unbroken tree result
	ager resume tree.state --json --quiet >result
	assert_as_unbroken tree result
}

# assert_image_resumes TYPE SIZE NAME
assert_image_resumes() {
	need_fs "$1"
	age -o "whole-$3" --fs "$1" --size "$2" --fullness 30% >/dev/null
	age -o "$3" --fs "$1" --size "$2" --fullness 30% --max-ops 1000 >result
	assert_json result ".state == \"$3.state\""
	in_image "$3" has_files
	ager resume "$3.state" >/dev/null
	diff <(in_image "whole-$3" list_tree) <(in_image "$3" list_tree)
}

test_a_stored_ext4_image_resumes() {
	assert_image_resumes ext4 64M 'añ image.zst'
}

test_a_raw_xfs_image_resumes() {
	assert_image_resumes xfs 300M aged.img
}

test_a_stored_btrfs_image_resumes() {
	assert_image_resumes btrfs 256M aged.img.zst
}

test_a_device_resumes_under_a_new_name_and_no_other_is_touched() {
	need_fs ext4
	local loop other
	loop=$(new_loop 64M)
	other=$(new_loop 64M)
	age -o whole.img --size 64M >/dev/null
	age --device "$loop" --max-ops 1000 --state state >/dev/null
	make_fs ext4 "$other"
	cp "$other" other.before
	expect_error 1 'does not hold the file system of this run' ager resume state --target "$other"
	cmp "$other" other.before
	cp "$loop" "$other"
	ager resume state --target "$other" >/dev/null
	diff <(in_image whole.img list_tree) <(in_image "$other" list_tree)
}

# start_endless ARGUMENT...: sets $pid.
start_endless() {
	env --default-signal=INT ager run --profile "$FIXTURES/endless" --threads 4 --json "$@" >result 2>complaint &
	pid=$!
}

has_churned() {
	[[ -n $(find "$1" -name '?????*' -type f -print -quit 2>/dev/null) ]]
}

test_signals_leave_a_state_that_resumes() {
	local signal pid status ops
	for signal in INT TERM; do
		mkdir tree whole
		start_endless --dir tree --size 16M
		wait_until has_churned tree
		kill -"$signal" "$pid"
		wait "$pid" && status=0 || status=$?
		assert_eq "$status" 1 "the status"
		assert_json result '.stop == "signal"'
		assert_grep 'to go on: ager resume' complaint
		ops=$(($(jq .ops result) + 5000))
		ager resume tree.state --max-ops "$ops" >/dev/null
		ager run --profile "$FIXTURES/endless" --dir whole --size 16M --max-ops "$ops" >/dev/null
		diff <(list_tree whole) <(list_tree tree)
		rm -r tree* whole*
	done
}

test_sigkill_is_named_by_resume_and_blocks_no_new_run() {
	mkdir tree
	ager run --profile "$FIXTURES/endless" --dir tree --size 16M --max-ops 500 >/dev/null
	ager resume tree.state >/dev/null &
	wait_until has_churned tree
	expect_error 1 'another ager is at work' age --dir tree --size 16M
	kill -KILL $!
	expect_status 137 wait $!
	expect_error 1 'a run that was killed' ager resume tree.state
	cp tree.state old.state
	expect_error 0 'aged-1' age --dir tree --size 16M --max-ops 10
	cmp tree.state old.state
	assert_json stdout '.state | endswith("tree.2.state")'
}

test_a_tree_or_state_that_was_changed_is_refused() {
	mkdir tree
	age --dir tree --size 32M --max-ops 1000 >/dev/null
	list_tree tree >before
	sed 's/"seed": *1/"seed":2/' tree.state >edited.state
	expect_error 1 'the plan differs' ager resume edited.state
	sed 's/"version": *2/"version":3/' tree.state >newer.state
	expect_error 1 'newer.state: .*version 3' ager resume newer.state
	head -c 300 tree.state >cut.state
	expect_error 1 'cut.state' ager resume cut.state
	expect_error 1 'not a state' ager resume "$FIXTURES/unbroken.json"
	list_tree tree | diff before -
	mv tree moved
	expect_error 1 'if it has moved, give --target' ager resume tree.state
	find moved -type f -size +1 -delete -quit
	expect_error 1 'not those that tree.state records' ager resume tree.state --target moved
}

# The space is taken while the run is stopped, so that nothing can foresee its lack.
test_a_full_disk_ends_the_run_and_it_goes_on_once_there_is_room() {
	need_root
	mkdir disk
	mount -t tmpfs -o size=40M,nr_inodes=1000 tmpfs disk
	mkdir disk/tree disk/others
	age --dir disk/tree --size 32M --data final --max-ops 10 --state state >/dev/null
	fallocate -l 30M disk/others/ballast
	expect_error 1 'No space left.*free some space' ager resume state --json --threads 4
	assert_json stdout '.stop == "no-space"'
	rm disk/others/ballast
	touch disk/others/{1..850}
	expect_error 1 'No space left' ager resume state --threads 4
	rm -r disk/others
	ager resume state --json >result
	assert_as_unbroken disk/tree result
}

test_an_image_that_its_disk_cannot_take_is_rescued() {
	need_fs ext4
	mkdir disk spare
	mount -t tmpfs -o size=16K tmpfs disk
	TMPDIR=$PWD/spare expect_error 1 'No space left.*the image is safe in .*/spare/ager-.*-aged.img' \
		age -o disk/aged.img --size 64M
	assert_eq "$(ls -A disk)" "" "what is left on the disk"
	in_image spare/ager-*-aged.img assert_fullness 0.7 0.01
	expect_error 1 'the image needs more than' age -o disk/aged.img --size 64M --data final
}

run_tests "$@"
