#!/usr/bin/env bash
# SIGINT, SIGTERM and SIGKILL at seeded moments of each long command, and the promises afterwards.
# Where a signal lands varies with the machine's load; the promises hold wherever it does.
# AGEKIT_SIGNAL_ROUNDS and AGEKIT_SIGNAL_SEED give a longer or another run.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/signals.sh
source "$ROOT/tests/lib/signals.sh"

readonly ROUNDS=${AGEKIT_SIGNAL_ROUNDS:-1} SEED=${AGEKIT_SIGNAL_SEED:-1}
readonly AGING=(--profile wang-os --size 64M --fullness 60% --seed 7)

set_up_once() {
	need_fs ext4
	need_command zstd jq
	ager run "${AGING[@]}" --data final -o aged.img.zst
	zstd -qd --sparse aged.img.zst
	files_in aged.img >files
}

files_in() {
	mkdir -p peek
	mount -o ro,loop "$1" peek
	(cd peek && find . -type f -printf '%p %s\n' | sort)
	umount peek
}

assert_nothing_left() {
	assert_eq "$(findmnt -rno TARGET | grep -F "$PWD/" || true)" "" "mounts left"
	assert_eq "$(find out -name '.*')" "" "temporary files left"
	[[ $1 != KILL ]] || return 0
	assert_eq "$(ls -A tmp)" "" "mount points left"
	mkdir -p tracing
	mount -t tracefs tracefs tracing 2>/dev/null || return 0
	find tracing/instances -maxdepth 1 -regex ".*[^0-9]$victim\([^0-9].*\)?" >instances
	umount tracing
	assert_eq "$(<instances)" "" "trace instances left"
}

start_afresh() {
	rm -rf out tmp
	mkdir out tmp
	"$prepare"
}

# torture PREPARE CHECK COMMAND...: times one whole run, then sends each signal at moments within it.
torture() {
	local prepare=$1 check=$2 span round signal
	RANDOM=$SEED
	export TMPDIR=$PWD/tmp
	start_afresh
	time_command "${@:3}"
	for ((round = 0; round < ROUNDS; round++)); do
		for signal in INT TERM KILL; do
			interrupt "$signal" $((span * (RANDOM + 1) / 32768)) start_afresh "${@:3}"
			assert_nothing_left "$signal"
			"$check" "$signal" "${@:3}"
		done
	done
}

check_aging() {
	if [[ $1 != KILL && -e out/state ]]; then
		ager resume out/state
	else
		[[ ! -e out/a.img ]] || check_fs out/a.img
		"${@:2}" --force
	fi
	check_fs out/a.img
	files_in out/a.img | cmp - "$FIXTURES/files"
}

test_ager_run_resumes_or_runs_again_to_the_same_files() {
	torture : check_aging ager run "${AGING[@]}" --state out/state -o out/a.img
}

stop_half_way() {
	ager run "${AGING[@]}" --max-overwrites 5 --state out/state -o out/a.img >/dev/null
}

check_resumed() {
	check_fs out/a.img
	"${@:2}"
	files_in out/a.img | cmp - "$FIXTURES/files"
}

test_ager_resume_can_be_resumed_again() {
	torture stop_half_way check_resumed ager resume out/state --max-overwrites 1000
}

check_copy() {
	[[ -e out/copy.img ]] || "${@:2}"
	check_fs out/copy.img
	files_in out/copy.img | cmp - "$FIXTURES/files"
}

test_ager_copy_leaves_a_whole_image_or_none() {
	torture : check_copy ager copy "$FIXTURES/aged.img" -o out/copy.img
}

check_saved() {
	[[ -e out/a.img.zst ]] || "${@:2}"
	imgstore verify out/a.img.zst
	assert_equals_image "$FIXTURES/aged.img" out/a.img.zst
}

test_imgstore_save_leaves_a_whole_image_or_none() {
	torture : check_saved imgstore save "$FIXTURES/aged.img" out/a.img.zst
}

check_restored_file() {
	[[ -e out/a.img ]] || "${@:2}"
	cmp out/a.img "$FIXTURES/aged.img"
}

test_imgstore_restore_leaves_a_whole_file_or_none() {
	torture : check_restored_file imgstore restore "$FIXTURES/aged.img.zst" out/a.img
}

restore_device() {
	imgstore restore "$FIXTURES/aged.img.zst" "$loop" >/dev/null
}

# The device held this very image before, so whatever still looks like a file system must be whole.
check_restored_device() {
	if blkid -p "$loop"; then
		cmp "$loop" "$FIXTURES/aged.img"
	fi
	"${@:2}"
	cmp "$loop" "$FIXTURES/aged.img"
}

test_imgstore_restore_leaves_nothing_half_written_that_mounts() {
	loop=$(new_loop 64M)
	torture restore_device check_restored_device imgstore restore "$FIXTURES/aged.img.zst" "$loop"
}

check_rolled_back() {
	if grep -q 'is not restored' stderr; then
		# The first restore was cut short, before any command ran: the promise is imgstore's.
		assert_eq "$status" 1 "the exit status"
		assert_no_grep 'rolled back' stderr
		check_restored_device "$@"
		return
	fi
	if [[ $1 != KILL ]]; then
		cmp "$loop" "$FIXTURES/aged.img"
	fi
	"${@:2}"
	cmp "$loop" "$FIXTURES/aged.img"
}

test_rollback_run_still_rolls_back_or_runs_again() {
	loop=$(new_loop 64M)
	torture restore_device check_rolled_back rollback run --image "$FIXTURES/aged.img.zst" --device "$loop" \
		--mount out/mnt --repeat 3 -- sh -c 'head -c 8M /dev/urandom >out/mnt/new && sync -f out/mnt'
}

# What a kill leaves on the device is for the next run's restore.
check_promoted() {
	[[ ! -e out/new.zst ]] || imgstore verify out/new.zst
	[[ $1 != KILL ]] || return 0
	if [[ -e out/new.zst ]]; then
		assert_equals_image "$loop" out/new.zst
	else
		cmp "$loop" "$FIXTURES/aged.img"
	fi
}

test_rollback_run_saves_a_whole_image_or_rolls_back() {
	loop=$(new_loop 64M)
	torture restore_device check_promoted rollback run --image "$FIXTURES/aged.img.zst" --device "$loop" \
		--assume-restored --mount out/mnt --save out/new.zst -- sh -c 'head -c 8M /dev/urandom >out/mnt/new'
}

dirty_device() {
	restore_device
	rollback record --device "$loop" -o out/dirty -- \
		dd if=/dev/urandom of="$loop" bs=1M seek=20 count=30 oflag=direct status=none >/dev/null
}

check_applied() {
	"${@:2}"
	cmp "$loop" "$FIXTURES/aged.img"
}

test_rollback_apply_can_be_run_again() {
	loop=$(new_loop 64M)
	torture dirty_device check_applied rollback apply --image "$FIXTURES/aged.img.zst" --device "$loop" --dirty out/dirty
}

check_recorded() {
	local source=(--scan)
	[[ ! -e out/dirty ]] || source=(--dirty out/dirty)
	rollback apply --image "$FIXTURES/aged.img.zst" --device "$loop" "${source[@]}"
	cmp "$loop" "$FIXTURES/aged.img"
}

test_rollback_record_leaves_a_true_dirty_set_or_none() {
	loop=$(new_loop 64M)
	torture restore_device check_recorded rollback record --device "$loop" -o out/dirty -- \
		dd if=/dev/urandom of="$loop" bs=64k seek=320 count=480 oflag=direct status=none
}

no_loops_under() {
	[[ -z $(loops_under "$1") ]]
}

check_measured() {
	assert_equals_image "$FIXTURES/aged.img" "$FIXTURES/aged.img.zst"
	wait_until no_loops_under "$FIXTURES"
}

test_fragstat_files_leaves_its_target_as_it_was() {
	torture : check_measured fragstat "$FIXTURES/aged.img" --files --json
}

test_fragstat_grep_leaves_its_target_as_it_was() {
	torture : check_measured fragstat grep "$FIXTURES/aged.img" --json
}

run_tests "$@"
