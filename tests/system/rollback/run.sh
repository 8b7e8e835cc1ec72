#!/usr/bin/env bash
# rollback run: the experiment loop on a mounted file system.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	make_used_image ext4 64M ext4.zst
}

# Sets $image and $device, and $run to the start of a command line for them.
set_up() {
	image=$FIXTURES/ext4.zst
	device=$(restored_loop "$image")
	run=(rollback run --image "$image" --device "$device" --mount mnt)
}

test_fio_is_undone_after_each_repeat() {
	need_command fio
	set_up
	blkdiscard --force "$device"
	expect_status 0 "${run[@]}" --repeat 3 --json -- fio --name=w --directory=mnt --rw=randwrite --size=8M
	assert_json stdout '.format == "agekit-rollback-run" and [.runs[].run] == [1, 2, 3]'
	assert_json stdout '.runs[] | .complete and .scanned == false and .exit_status == 0 and .command_seconds > 0'
	assert_json stdout '.runs[] | .dirty_bytes >= 8388608 and .dirty_bytes < 10485760 and .restored_bytes == .dirty_bytes'
	assert_json stdout '.runs[] | .free_before.bytes - .free_after.bytes >= 8388608'
	assert_grep 'Run status group' stderr
	assert_grep 'using (bpf|blktrace|tracefs)' stderr
	assert_equals_image "$device" "$image"
	check_fs "$device"
	! mountpoint -q mnt || fail "the mount was left behind"
}

test_the_command_gets_its_setting_and_a_pristine_file_system() {
	set_up
	mkdir 'mount é'
	expect_status 0 rollback run --image "$image" --device "$device" --mount 'mount é' --mount-options noatime --repeat 2 -- sh -c '
		mkdir "$ROLLBACK_MOUNT/new" && findmnt -no OPTIONS "$ROLLBACK_MOUNT" >options &&
		echo "$ROLLBACK_RUN $ROLLBACK_MOUNT $ROLLBACK_DEVICE" >>seen'
	assert_eq "$(<seen)" "1 $PWD/mount é $device"$'\n'"2 $PWD/mount é $device"
	assert_grep noatime options
	assert_grep '^ +2 +0 .*MiB in' stdout
}

test_each_run_starts_on_a_cold_cache() {
	need_command fincore
	set_up
	expect_status 0 "${run[@]}" --repeat 2 -- sh -c 'fincore -nbo RES mnt/f* >>cached; cat mnt/f* >/dev/null'
	assert_eq "$(tr -d ' ' <cached | sort -u)" 0 "the bytes cached"
}

test_discards_and_fstrim_are_undone_with_any_gaps() {
	local gaps
	set_up
	for gaps in zero fill skip; do
		expect_status 0 "${run[@]}" --gaps $gaps --fstrim --mount-options discard --json -- "$CHURN" mnt 1 200
		assert_json stdout '.runs[0] | .complete and .dirty_bytes >= .free_before.bytes'
		expect_status 0 imgstore verify --gaps $gaps "$image" "$device"
		[[ $gaps != zero ]] || assert_equals_image "$device" "$image"
	done
}

test_journal_replay_is_undone() {
	set_up
	mkdir mnt
	mount "$device" mnt
	"$CHURN" mnt 2 50
	sync -f mnt
	cp --sparse=always "$(losetup -nO BACK-FILE "$device")" crashed.img
	umount mnt
	expect_status 0 rollback run --image crashed.img --device "$device" --mount mnt --json -- true
	assert_json stdout '.runs[0] | .complete and .free_before == null and .free_after.bytes > 0'
	assert_same "$device" crashed.img
}

test_a_failed_command_is_rolled_back_and_ends_the_loop() {
	set_up
	expect_error 1 'status 3 in run 1' "${run[@]}" --repeat 3 --json -- sh -c 'echo x >mnt/x; exit 3'
	assert_json stdout '[.runs[].exit_status] == [3] and (.error | test("rolled back"))'
	expect_status 1 "${run[@]}" --repeat 2 --keep-going --json -- sh -c 'echo x >mnt/x; exit $((2 - ROLLBACK_RUN))'
	assert_json stdout '[.runs[].exit_status] == [1, 0]'
	assert_equals_image "$device" "$image"
}

test_a_killed_command_is_rolled_back_although_its_children_live() {
	set_up
	expect_status 1 "${run[@]}" --json -- sh -c 'exec 3>mnt/x; sleep 600 & kill -KILL $$'
	assert_json stdout '.runs[0].exit_status == 137'
	assert_equals_image "$device" "$image"
}

test_ctrl_c_is_rolled_back() {
	local status=0
	set_up
	set -m
	"${run[@]}" --repeat 5 --json -- sh -c '"$CHURN" mnt 3 50; touch ready; exec sleep 600' >stdout 2>stderr &
	wait_until test -e ready
	kill -INT -- -$!
	wait $! || status=$?
	assert_eq $status 1
	assert_json stdout '[.runs[].exit_status] == [130] and (.error | test("SIGINT"))'
	assert_equals_image "$device" "$image"
}

test_a_mount_or_command_that_cannot_start_leaves_the_image() {
	set_up
	expect_error 1 'cannot mount with options nonsense' "${run[@]}" --mount-options nonsense -- true
	expect_error 1 'mnt/missing: cannot run' "${run[@]}" -- mnt/missing
	assert_equals_image "$device" "$image"
	expect_error 1 'nosuch: command not found' "${run[@]}" -- nosuch
	assert_no_grep restoring stderr
}

test_a_process_left_on_the_mount_is_stopped_and_its_run_marked() {
	set_up
	expect_error 1 'left running with the mount in use in run 1.*is rolled back' \
		"${run[@]}" --repeat 2 --keep-going --json -- sh -c '
			[ $ROLLBACK_RUN = 1 ] || exec touch mnt/y
			echo x >mnt/x; cd mnt
			sh -c "trap \"echo TERM >../told; exit\" TERM; sleep 600 & echo \$! >../stray; wait" &
			until [ -s ../stray ]; do sleep 0.01; done'
	assert_json stdout '[.runs[] | [.exit_status, .strays, .failure != null]] == [[0, 2, true], [0, 0, false]]'
	assert_json stdout '.summary.seconds.count == 1'
	assert_eq "$(<told)" TERM
	is_gone "$(<stray)" || fail "the stray process lives"
	assert_equals_image "$device" "$image"
}

test_a_process_that_ignores_sigterm_is_killed() {
	set_up
	expect_error 0 'by SIGKILL' "${run[@]}" -- sh -c 'trap "" TERM; sleep 600 & echo $! >stray'
	assert_grep '^ +1 +0\* ' stdout
	is_gone "$(<stray)" || fail "the stray process lives"
	assert_equals_image "$device" "$image"
}

test_the_tables_fit_80_columns() {
	set_up
	expect_status 0 "${run[@]}" --verify --repeat 2 -- "$CHURN" mnt 1 50
	assert_grep '^device.write_bytes ' stdout
	assert_true "$(wc -L <stdout) <= 80" "the width"
}

test_sigkill_leaves_nothing_that_blocks_the_next_run() {
	local victim
	set_up
	set -m
	"${run[@]}" --tracer tracefs -- sh -c 'exec 3>mnt/x; setsid sleep 600 & echo $! >new; mv new stray; wait' &
	victim=$!
	wait_until test -e stray
	mkdir tracefs
	mount -t tracefs tracefs tracefs
	compgen -G "tracefs/instances/agekit-$victim-*" || fail "there is no instance"
	kill -KILL -- -$victim
	expect_status 137 wait $victim
	wait_until is_gone "$(<stray)"
	expect_status 0 "${run[@]}" --tracer tracefs -- true
	! compgen -G "tracefs/instances/agekit-$victim-*" || fail "the instance was not swept"
	assert_equals_image "$device" "$image"
}

test_runs_share_a_machine_but_not_a_device() {
	local other
	set_up
	other=$(restored_loop "$image")
	"${run[@]}" --json -- sh -c 'touch ready; until [ -e go ]; do sleep 0.02; done; "$CHURN" mnt 4 50' >first &
	wait_until test -e ready
	expect_error 1 'in use by another writer' "${run[@]}" -- true
	expect_status 0 rollback run --image "$image" --mount mnt --device "$other" --json -- "$CHURN" mnt 5 50
	touch go
	wait $!
	assert_json first '.runs[0].complete'
	assert_json stdout '.runs[0].complete'
	assert_equals_image "$device" "$image"
	assert_equals_image "$other" "$image"
}

test_a_file_is_mounted_through_a_loop_device() {
	zstd -qd "$FIXTURES/ext4.zst" -o file
	expect_status 0 rollback run --image "$FIXTURES/ext4.zst" --device file --mount mnt --json -- "$CHURN" mnt 6 50
	assert_json stdout '.runs[0] | .complete and .tracer != "scan"'
	assert_equals_image file "$FIXTURES/ext4.zst"
	assert_eq "$(loops_under "$PWD")" "" "the loop devices left"
}

test_a_foreign_or_mounted_or_small_device_is_refused() {
	set_up
	expect_error 1 'too small: it has 32 MiB.*64 MiB' rollback run --image "$image" --mount mnt --device "$(new_loop 32M)" -- true
	make_fs ext4 "$device" -L home
	expect_error 1 'labelled "home"; use --force' "${run[@]}" -- true
	mkdir home
	mount "$device" home
	expect_error 1 'is mounted' "${run[@]}" --force -- true
	umount home
	assert_eq "$(e2label "$device")" home
	expect_status 0 "${run[@]}" --force -- true
	assert_equals_image "$device" "$image"
}

test_assume_restored_skips_the_restore_but_notices_another_state() {
	set_up
	expect_status 0 "${run[@]}" --assume-restored -- true
	assert_no_grep restoring stderr
	expect_error 1 'free space .* not as --gaps fill' "${run[@]}" --assume-restored --gaps fill -- true
	mkdir -p mnt
	mount "$device" mnt
	umount mnt
	expect_error 1 'assume-restored does not hold' "${run[@]}" --assume-restored -- touch ran
	[[ ! -e ran ]] || fail "the command ran"
}

run_tests "$@"
