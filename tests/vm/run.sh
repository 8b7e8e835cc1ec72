#!/usr/bin/env bash
# Runs tests/vm/AREA/*.sh, each in a QEMU guest of its own: tests/vm/run.sh [PATTERN...]
#
# The guest has Debian's kernel with all that a locked-down host lacks (blktrace, F2FS, partitions,
# device-mapper, scsi_debug), an empty 1 GiB /dev/vda, and no network. It needs neither root nor KVM.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit
BUILD=${AGEKIT_BUILD:-$PWD/build}
GUEST=$PWD/build/vm
readonly GUEST_TIMEOUT=900

boot() {
	local job=$1
	truncate -s 1G "$job/disk"
	timeout --foreground "$GUEST_TIMEOUT" qemu-system-x86_64 -nodefaults -display none -no-reboot -nic none \
		-accel tcg,thread=multi -smp 2 -m 3G -serial "file:$job/console" \
		-kernel "$GUEST/vmlinuz" -initrd "$GUEST/initramfs.cpio" \
		-append 'console=ttyS0 quiet panic=-1 mitigations=off init_on_alloc=0 cryptomgr.notests' \
		-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
		-virtfs "local,path=${job//,/,,},mount_tag=job,security_model=none" \
		-drive "file=${job//,/,,}/disk,format=raw,if=virtio,discard=unmap,cache=unsafe" \
		</dev/null >"$job/qemu" 2>&1
}

run_in_guest() {
	local script=$1 job=$JOBS/${1//\//-}
	mkdir "$job"
	touch "$job/results" "$job/console"
	printf 'AGEKIT_BUILD=%q AGEKIT_REQUIRE_PACKAGES=%q exec bash %q %q %q\n' "$BUILD" \
		"${AGEKIT_REQUIRE_PACKAGES:-}" "$PWD/tests/vm/guest.sh" "$GUEST" "$PWD/$script" >"$job/main"
	boot "$job"
	if [[ $(cat "$job/status" 2>/dev/null) != 0 ]] && ! grep -q '^FAIL ' "$job/results"; then
		echo "FAIL  $script: the guest did not finish it"
		tail -n 30 "$job/qemu" "$job/console" | sed 's/^/      | /'
	fi
	cat "$job/results"
	rm -rf "$job"
}

if [[ $(uname -m) != x86_64 ]]; then
	echo "skip  tests/vm: the guest runs the host's programs, so it needs an x86-64 host"
	exit 0
fi
tests/vm/make-guest.sh "$GUEST" || exit
JOBS=$(mktemp -d) || exit
trap 'rm -rf "$JOBS"' EXIT

export BUILD GUEST GUEST_TIMEOUT JOBS
export -f boot run_in_guest
# shellcheck disable=SC2016 # the inner shell expands it
find tests/vm -mindepth 2 -name '*.sh' -perm -u+x | sort | grep -F -f <(printf '%s\n' "${@:-}") |
	xargs -r -n 1 -P 2 bash -c 'run_in_guest "$1"' - | awk -v echo=1 -f tests/lib/summary.awk
