#!/usr/bin/env bash
# Several programs at once on one machine, and the guards that keep writers apart.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

set_up_once() {
	need_fs ext4
	need_command zstd jq
	ager run --profile wang-os --pace fast --size 64M -o aged.img.zst
}

# wait_for_all PID...: fails if any did.
wait_for_all() {
	local pid
	for pid; do
		wait "$pid"
	done
}

# All in one folder, with one name for the mount point.
one_experiment() {
	local n=$1 loop=$2
	ager run --profile wang-os --pace fast --size 64M --seed "$n" -o "$n.img.zst"
	rollback run --image "$n.img.zst" --device "$loop" --mount mnt --repeat 3 --json -- \
		dd if=/dev/urandom of=mnt/new bs=1M count="$n" conv=fsync >"$n.json"
	assert_json "$n.json" ".runs[] | .complete and .tracer != \"scan\" and .dirty_bytes >= $n * 1048576"
	fragstat "$FIXTURES/aged.img.zst" --files --json >"$n.files.json"
	assert_equals_image "$loop" "$n.img.zst"
}

test_experiments_side_by_side_do_not_disturb_each_other() {
	local n pids=()
	for n in 1 2 3 4; do
		one_experiment "$n" "$(new_loop 64M)" &
		pids+=($!)
	done
	wait_for_all "${pids[@]}"
	assert_eq "$(jq -c .files ./?.files.json | sort -u | wc -l)" 1 "distinct measurements of one image"
}

# every_writer_refuses REGEX DEVICE: at once, since each may wait a moment for the device.
every_writer_refuses() {
	local image=$FIXTURES/aged.img.zst pids=() n=0 words
	while read -ra words; do
		mkdir -p "writer$((++n))"
		(cd "writer$n" && expect_error 1 "$1" "${words[@]}") &
		pids+=($!)
	done <<-EOF
		imgstore restore --force $image $2
		rollback apply --force --image $image --device $2 --scan
		rollback run --force --image $image --device $2 -- true
		ager run --force --profile wang-os --device $2
	EOF
	wait_for_all "${pids[@]}"
}

test_a_second_writer_is_refused_while_a_benchmark_runs() {
	local loop first
	loop=$(new_loop 64M)
	rollback run --image "$FIXTURES/aged.img.zst" --device "$loop" -- \
		timeout 120 sh -c 'touch started; until [ -e finish ]; do sleep 0.05; done' &
	first=$!
	wait_until test -e started
	every_writer_refuses 'in use' "$loop"
	touch finish
	wait "$first"
	assert_equals_image "$loop" "$FIXTURES/aged.img.zst"
}

test_a_benchmark_may_lock_the_whole_device() {
	local loop
	need_command mkfs.ntfs ntfsfix
	loop=$(new_loop 64M)
	rollback run --image "$FIXTURES/aged.img.zst" --device "$loop" -- \
		sh -c "mkfs.ntfs --quick --force $loop && ntfsfix $loop"
	assert_equals_image "$loop" "$FIXTURES/aged.img.zst"
}

# The inner run mounts its copy while the outer one's is mounted.
run_within_a_run() {
	truncate -s 128M "$1.raw"
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_fs "$1" "$1.raw"
	outer=$(new_loop 128M) inner=$(new_loop 128M)
	rollback run --image "$1.raw" --device "$outer" --mount outer -- \
		sh -c "touch outer/a && rollback run --image $1.raw --device $inner --mount inner -- mv outer/a inner" 2>stderr
}

test_two_runs_mount_one_xfs_image_at_once() {
	need_fs xfs
	run_within_a_run xfs
	cmp "$outer" xfs.raw
	cmp "$inner" xfs.raw
}

test_two_runs_mount_one_btrfs_image_at_once_or_the_uuid_is_named() {
	need_fs btrfs
	if [[ -e /sys/fs/btrfs/features/temp_fsid ]]; then
		run_within_a_run btrfs
	elif ! run_within_a_run btrfs; then
		assert_grep 'a file system with its UUID is mounted' stderr
	fi
	cmp "$outer" btrfs.raw
	cmp "$inner" btrfs.raw
}

test_a_mounted_device_is_refused_by_any_route() {
	local loop twin
	imgstore restore "$FIXTURES/aged.img.zst" disk
	loop=$(attach_loop disk)
	twin=$(attach_loop disk)
	mkdir mnt
	mount -o ro "$loop" mnt
	every_writer_refuses "mounted read-only on $PWD/mnt" "$loop"
	every_writer_refuses "in use" "$twin"
	expect_error 1 "in use by /dev/loop" imgstore restore --force "$FIXTURES/aged.img.zst" disk
	assert_equals_image disk "$FIXTURES/aged.img.zst"
}

run_tests "$@"
