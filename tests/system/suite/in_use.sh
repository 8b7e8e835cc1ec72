#!/usr/bin/env bash
# What counts as in use, for a program that writes and for one that reads; and what stays free.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"

set_up_once() {
	make_image_fixtures
}

# assert_kept REGEX TARGET [WRAPPER...]: a forced restore is refused, and writes nothing.
assert_kept() {
	local before
	before=$(digest_of "$2")
	expect_error 1 "$1" "${@:3}" imgstore restore --force "$IMAGE" "$2"
	assert_eq "$(digest_of "$2")" "$before" "$2"
}

# hold COMMAND...: runs it until the test ends or let_go is called. It prints a line once it holds.
hold() {
	mkfifo input output
	"$@" <input >output &
	holder=$!
	exec 8>input 9<output
	rm input output
	read -rn 1 -u 9
}

let_go() {
	exec 8>&-
	wait "$holder"
}

test_a_file_that_qemu_has_locked_is_not_overwritten() {
	need_command qemu-io
	cp "$RAW" disk
	hold qemu-io -f raw disk
	assert_kept 'has a lock on it' disk
	expect_error 1 'has a lock on it' imgstore restore disk copy
	let_go
	hold qemu-io -r -f raw disk
	assert_kept 'has a lock on it' disk
	expect_status 0 imgstore restore disk copy
	let_go
	expect_status 0 imgstore restore --force "$IMAGE" disk
}

test_a_lock_beneath_or_on_a_device_keeps_writers_out() {
	local loop
	need_root
	need_command qemu-io
	cp "$RAW" disk
	loop=$(attach_loop disk)
	hold qemu-io -f raw "$loop"
	assert_kept 'has a lock on it' "$loop"
	let_go
	hold qemu-io -f raw disk
	assert_kept 'a lock on the file beneath it' "$loop"
	let_go
	hold flock --shared disk sh -c 'echo; cat'
	assert_kept 'a lock on the file beneath it' "$loop"
	let_go
}

test_a_partition_that_is_mounted_through_a_loop_device_is_refused() {
	local disk idle
	need_fs ext4
	disk=$(new_loop 64M --partscan)
	set_partition "$disk" 1 2048 49152
	set_partition "$disk" 2 51200 49152
	dd if="$RAW" of="${disk}p1" bs=1M conv=fsync status=none
	mkdir mnt
	mount -o loop,ro "${disk}p1" mnt
	assert_kept "in use by /dev/loop[0-9]+, which is mounted read-only on $PWD/mnt" "${disk}p1"
	assert_kept "mounted read-only on $PWD/mnt" "$disk"
	umount mnt
	mount -o ro,offset=1M,sizelimit=24M "$disk" mnt
	assert_kept "mounted read-only on $PWD/mnt" "${disk}p1"
	expect_status 0 imgstore restore "$IMAGE" "${disk}p2"
	idle=$(attach_loop "$disk" --offset 26M)
	# shellcheck disable=SC2064 # it is local
	trap "losetup --detach $idle" EXIT
	assert_kept "in use by $idle" "${disk}p2"
}

test_a_loop_device_on_a_mounted_device_is_refused() {
	local lower upper
	need_fs ext4
	cp "$RAW" disk
	lower=$(attach_loop disk)
	upper=$(attach_loop "$lower")
	# shellcheck disable=SC2064 # it is local
	trap "losetup --detach $upper" EXIT
	mkdir mnt
	mount -o ro "$lower" mnt
	assert_kept "in use by $lower, which is mounted" "$upper"
}

# Mounts real/disk in a namespace of its own, by a path that leads elsewhere here.
mount_out_of_sight() {
	mkdir real hidden mnt
	cp "$RAW" real/disk
	cp "$RAW" hidden/disk
	chmod 666 real/disk hidden/disk
	hold unshare --mount sh -c 'mount --bind real hidden && mount -o "loop,$0" hidden/disk mnt && echo && cat' "$1"
}

test_a_file_that_is_mounted_by_a_path_out_of_sight_is_refused() {
	need_fs ext4
	mount_out_of_sight ro
	assert_kept 'in use by /dev/loop' real/disk
	expect_status 0 imgstore restore --force "$IMAGE" hidden/disk
}

test_every_program_sees_such_a_mount() {
	need_fs ext4
	mount_out_of_sight rw
	expect_error 1 'in use by /dev/loop' imgstore save real/disk saved.zst
	expect_error 1 'in use by /dev/loop' fragstat real/disk
	expect_error 1 'in use by /dev/loop' rollback apply --force --scan --image "$IMAGE" --device real/disk
	expect_error 1 'in use by /dev/loop' ager run --force --profile wang-os --device real/disk
}

test_a_container_without_loop_nodes_or_sysfs_fails_closed() {
	need_fs ext4
	mount_out_of_sight ro
	assert_kept 'in use by /dev/loop' real/disk unshare --mount sh -c 'mount -t tmpfs none /dev && exec "$@"' -
	assert_kept 'is /sys mounted' real/disk unshare --mount sh -c 'umount -l /sys && exec "$@"' -
	expect_status 0 unshare --mount sh -c 'umount -l /sys && exec "$@"' - imgstore restore --force "$IMAGE" hidden/disk
}

test_a_user_who_may_not_ask_the_loop_device_is_refused() {
	need_fs ext4
	mount_out_of_sight ro
	mv hidden/disk other
	chown 65534 real/disk other
	assert_kept 'may be in use by /dev/loop.*sudo' real/disk as_user
	expect_status 0 as_user imgstore restore --force "$IMAGE" other
}

test_an_image_that_is_being_written_is_no_source() {
	local loop
	need_fs ext4
	loop=$(new_loop 24M)
	cp "$RAW" base
	mkdir mnt
	mount -o loop base mnt
	expect_error 1 "base: .*mounted read-write on $PWD/mnt" imgstore restore base "$loop"
	expect_error 1 "base: .*mounted read-write on $PWD/mnt" rollback run --image base --device "$loop" -- true
	umount mnt
	hold sh -c 'exec 3>>base; echo; cat'
	expect_error 1 'base: is being written: process' imgstore restore base "$loop"
	let_go
	cmp -n 24M "$loop" /dev/zero
	mount -o loop,ro base mnt
	expect_status 0 imgstore restore base "$loop"
}

# strace holds up the first pause, which gives the writer time to leave before the second look.
test_a_writer_that_only_passes_by_is_waited_for() {
	local loop
	need_root
	need_command strace
	cp "$RAW" backing
	loop=$(attach_loop backing)
	touch calls
	exec 7<>"$loop"
	(wait_until grep -q nanosleep calls) &
	exec 7>&-
	ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 strace -o calls -e trace=clock_nanosleep \
		-e inject=clock_nanosleep:delay_enter=900000:when=1 imgstore save --keep all "$loop" saved.zst
	wait $!
	assert_equals_image "$loop" saved.zst
}

test_an_image_that_changes_during_the_work_is_a_failure() {
	local image loop
	need_root
	loop=$(new_loop 24M)
	cp "$RAW" base
	cp "$RAW" backing
	for image in base "$(attach_loop backing)"; do
		expect_error 1 'was written to while it was in use as an image.*NOT rolled back' \
			rollback run --image "$image" --device "$loop" -- \
			sh -c 'sleep 0.02; dd if=/dev/urandom of=$0 bs=4k seek=5000 count=1 conv=notrunc' "$image"
	done
	expect_error 0 'in use by a program that reads it' rollback run --image base --device "$loop" -- \
		sh -c '! imgstore restore --force "$0" base' "$IMAGE"
	imgstore restore base - 2>stderr | { head -c 1 && echo x | overwrite base 100000 && cat; } >/dev/null || true
	assert_grep 'base: was written to' stderr
}

# The tests' mounts are private, so the kernel does not pass the unmount on to a copy.
test_a_running_program_keeps_no_other_file_system_busy() {
	local other
	need_fs ext4
	cp "$RAW" disk
	other=$(attach_loop disk)
	mkdir other
	mount "$other" other
	mkdir other/inner
	mount -t tmpfs tmpfs other/inner
	hold rollback run --image "$IMAGE" --device "$(new_loop 24M)" --mount mnt -- \
		sh -c 'test -e other/text && echo && cat && test -e mnt/text'
	umount --recursive other
	expect_status 0 imgstore restore "$IMAGE" "$other"
	let_go
}

test_a_tracer_keeps_no_mount_of_tracefs_busy() {
	need_root
	mountpoint -q /sys/kernel/tracing || mount -t tracefs tracefs /sys/kernel/tracing || skip "the kernel has no tracefs"
	hold rollback record --device "$(new_loop 24M)" --tracer tracefs -o dirty -- sh -c 'echo; cat'
	umount /sys/kernel/tracing
	let_go
	assert_json dirty .complete
}

run_tests "$@"
