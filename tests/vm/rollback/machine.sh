#!/usr/bin/env bash
# The machine around the disk: processors that are offline, and storage that others can reach.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	make_guest_fixtures
}

test_a_processor_that_is_offline_or_comes_online_is_no_reason_to_scan() {
	local tracer online=/sys/devices/system/cpu/cpu1/online
	set_up /dev/vda
	for tracer in bpf blktrace tracefs; do
		echo 0 >$online
		assert_proved $tracer --tracer $tracer
		assert_traced $tracer --tracer $tracer -- bash -c 'echo 1 >$0; taskset 2 bash -c "poke /dev/vda 0 512"' $online
	done
}

test_a_file_on_a_network_file_system_is_scanned_unless_a_tracer_is_named() {
	truncate -s 16M /run/job/remote
	set_up "$(attach_loop /run/job/remote)"
	trap 'losetup --detach "$device"' EXIT
	assert_traced scan -- bash -c 'poke $ROLLBACK_DEVICE 0 512'
	assert_grep 'remote is served from elsewhere' stderr
	assert_traced tracefs --tracer tracefs -- bash -c 'poke $ROLLBACK_DEVICE 0 512'
}

# The target is this same kernel's, on the guest's loopback interface.
test_nvme_over_a_fabric_is_scanned() {
	local target=/sys/kernel/config/nvmet
	modprobe --all nvmet-tcp nvme-tcp
	busybox ip link set lo up
	mount -t configfs configfs /sys/kernel/config
	mkdir -p $target/{subsystems/served/namespaces/1,ports/1}
	echo 1 >$target/subsystems/served/attr_allow_any_host
	printf /dev/vda >$target/subsystems/served/namespaces/1/device_path
	echo 1 >$target/subsystems/served/namespaces/1/enable
	echo tcp >$target/ports/1/addr_trtype
	echo ipv4 >$target/ports/1/addr_adrfam
	echo 127.0.0.1 >$target/ports/1/addr_traddr
	echo 4420 >$target/ports/1/addr_trsvcid
	ln -s $target/subsystems/served $target/ports/1/subsystems/
	echo transport=tcp,traddr=127.0.0.1,trsvcid=4420,nqn=served >/dev/nvme-fabrics
	wait_until test -b /dev/nvme0n1
	set_up /dev/nvme0n1
	assert_traced scan -- bash -c 'poke /dev/vda 5001216 4096'
}

run_tests "$@"
