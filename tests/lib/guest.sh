# shellcheck shell=bash
# The guest's disks, and what rollback must do on each. Source it after the harness.
# Starting a program is slow there, so results are read by the shell and not by jq.
# shellcheck disable=SC2016 # the commands under test expand their own variables

# shellcheck source=rollback.sh
source "$ROOT/tests/lib/rollback.sh"

make_guest_fixtures() {
	truncate -s 16M ext4.img
	make_fs ext4 ext4.img -b 4096
}

# nvme_disk SERIAL: twoport (two controllers, one namespace), oneport or fourk. Prints its disks.
nvme_disk() {
	local disk
	for disk in /sys/block/nvme*; do
		[[ $disk != /sys/block/*c*n* && $(<"$disk/device/serial") == "$1"* ]] || continue
		echo "/dev/${disk##*/}"
	done
}

has_nvme_paths() {
	local paths=(/sys/class/nvme/*/nvme*n1)
	((${#paths[@]} == 4)) && [[ $(nvme_disk twoport) && $(nvme_disk oneport) && $(nvme_disk fourk) ]]
}

# load_nvme Y|N: with the kernel's multipath, or without.
load_nvme() {
	modprobe nvme_core multipath="$1"
	modprobe nvme
	wait_until has_nvme_paths
}

# nvme_controllers SERIAL
nvme_controllers() {
	local controller
	for controller in /sys/class/nvme/*; do
		[[ $(<"$controller/serial") != "$1"* ]] || echo "/dev/${controller##*/}"
	done
}

# The SATA disk is /dev/sda if no other SCSI disk came first.
load_sata() {
	modprobe --all ahci sd_mod sg
	wait_until test -b /dev/sda
}

# It serves 200 requests or 100 MB in a second, and says that it rotates.
throttled_disk() {
	echo 1 >/sys/block/vdb/queue/rotational
	echo /dev/vdb
}

# With the rules that probe disks. Those for md and LVM would assemble what a test takes apart.
start_udev() {
	local rules
	mkdir -p /run/udev/rules.d
	for rules in /lib/udev/rules.d/*; do
		[[ $rules == */@(50-udev-default|60-block|60-persistent-storage).rules ]] || : >"/run/udev/rules.d/${rules##*/}"
	done
	/lib/systemd/systemd-udevd --daemon --resolve-names=never
}

# mapped NAME TABLE: prints a new device-mapper device.
mapped() {
	dmsetup create --noudevsync "$1" --table "$2"
	dmsetup mknodes "$1"
	echo "/dev/mapper/$1"
}

# set_up DEVICE [IMAGE]: makes it equal `image`, and sets $run to the start of a command line for it.
set_up() {
	device=$1
	cp "${2:-$FIXTURES/ext4.img}" image
	dd if=image of="$device" bs=4M oflag=direct status=none
	run=(rollback run --image image --device "$device" --assume-restored --json)
}

# values_of KEY: in the JSON result, on one line.
values_of() {
	local line values=()
	while read -r line; do
		[[ $line != "\"$1\": "* ]] || values+=("${line#*: }")
	done <stdout
	echo "${values[*]//[\",]/}"
}

# assert_traced TRACER [OPTION...] -- COMMAND...: completely, by that tracer, and undone exactly.
assert_traced() {
	expect_status 0 "${run[@]}" "${@:2}"
	assert_eq "$(values_of complete) $(values_of tracer)" "true $1" "with '$(<stderr)', the result"
	assert_same "$device" image
}

# assert_scanned REASON [OPTION...] -- COMMAND...
assert_scanned() {
	expect_error 0 "not proved complete: .*$1" "${run[@]}" "${@:2}"
	assert_same "$device" image
}

# assert_applied SCANNED SHELL-COMMAND [SHELL-COMMAND]: the first is recorded; the second follows it.
assert_applied() {
	expect_status 0 rollback record --device "$device" -o dirty --force --json -- bash -ec "$2"
	assert_eq "$(values_of complete)" true "with '$(<stderr)', complete"
	eval "${3:-}"
	expect_status 0 rollback apply --image image --device "$device" --dirty dirty --json
	assert_eq "$(values_of scanned)" "$1" "with '$(<stderr)', scanned"
	assert_same "$device" image
}

# Files, a journal and fstrim; then the raw device, with a FUA write and zeroing.
benchmark() {
	"$CHURN" mnt 1 30 && { fstrim mnt 2>/dev/null || true; } && umount mnt &&
		dd if=/dev/urandom of="$ROLLBACK_DEVICE" bs=4k seek=3000 count=1 oflag=direct,dsync status=none &&
		blkdiscard --force --zeroout --offset 0 --length 64K "$ROLLBACK_DEVICE" 2>/dev/null
}

# blind_tracers 1|0: makes every tracer miss what comes, or see again.
blind_tracers() {
	local folder
	"$BUILD/tests/system/rollback/blind_bpf" "$1" || true
	for folder in /sys/block/*/trace; do
		[[ $(<"$folder/enable") == 0 ]] || echo "$1" >"$folder/pid"
	done
	for folder in /sys/kernel/tracing/instances/agekit-*; do
		[[ ! -d $folder || $(<"$folder/events/block/block_bio_queue/enable") != 1 ]] ||
			echo $((1 - $1)) >"$folder/tracing_on"
	done
}

# hidden COMMAND...: after one write that is traced.
hidden() {
	poke "$ROLLBACK_DEVICE" 8192 4096 && blind_tracers 1 && "$@" && blind_tracers 0
}
export -f benchmark blind_tracers hidden

assert_a_hidden_write_is_noticed() {
	assert_scanned 'sectors changed, and the kernel counted' "$@" -- bash -c 'hidden poke $ROLLBACK_DEVICE 5001216 4096'
}

# assert_proved TRACER [OPTION...]: a benchmark needs no scan, and yet a hidden write causes one.
assert_proved() {
	assert_traced "$@" --mount mnt -- bash -c benchmark
	assert_a_hidden_write_is_noticed "${@:2}"
}

# assert_named_is_exact TRACER: one that auto does not take.
assert_named_is_exact() {
	assert_traced "$1" --tracer "$1" --mount mnt -- bash -c benchmark
}

# assert_deep_queue_is_proved TRACER [OPTION...]: the disk's queue must be shorter than 256.
assert_deep_queue_is_proved() {
	local deep=("$BUILD/tests/system/rollback/deep_queue" "$device")
	assert_traced "$@" -- "${deep[@]}"
	assert_scanned 'the kernel counted' "${@:2}" -- bash -c '"$@" && hidden poke $ROLLBACK_DEVICE 5001216 4096' - "${deep[@]}"
}

# with_blktrace COMMAND...: leaves the blktrace program's files of the device, named after it.
with_blktrace() {
	local tracer
	rm -f ./*.blktrace.*
	blktrace -d "$device" -b 4 -n 512 >/dev/null &
	tracer=$!
	# blktrace is running once these reads have filled one of its small buffers.
	wait_until sh -c 'taskset 1 dd if=$0 of=/dev/null bs=4k count=32 iflag=direct status=none; test -s *.blktrace.0' "$device"
	"$@"
	kill -INT $tracer
	wait $tracer
}
