#!/usr/bin/env bash
# Runs tests/vm/AREA/*.sh, each in a QEMU guest of its own: tests/vm/run.sh [PATTERN...]
# A pattern such as devices:brd_is_traced runs one test of a script; a path that begins with
# tests/bench/ runs that benchmark.
#
# KERNEL lists the kernels: oldest (or 6.1, or bookworm; the default), 6.12 (or trixie), unstable, and
# newest, which is unstable's where that can be had. The guest has all that a locked-down host lacks,
# the disks below, and no network. It needs neither root nor KVM.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit
BUILD=${AGEKIT_BUILD:-$PWD/build}
GUESTS=$PWD/build/vm
GUEST_TIMEOUT=${GUEST_TIMEOUT:-900}

# A disk appears when a test loads its driver: see tests/lib/guest.sh.
readonly HARDWARE='
-device virtio-blk-pci,drive=virtio
-device virtio-blk-pci,drive=throttled,serial=throttled
-device nvme-subsys,id=subsystem,nqn=twoport
-device nvme,id=port0,serial=twoport,subsys=subsystem
-device nvme,id=port1,serial=twoport,subsys=subsystem
-device nvme-ns,drive=shared,bus=port0,nsid=1,shared=on
-device nvme,serial=oneport,drive=plain
-device nvme,serial=fourk,drive=fourk,logical_block_size=4096,physical_block_size=4096
-device ahci,id=ahci
-device ide-hd,drive=sata,bus=ahci.0,serial=sata'

# One thread for both processors: with two, QEMU before 8.1 can hang a kernel that patches its own
# code, as it does whenever a trace event is switched on.
boot() {
	local guest=$1 job=$2 disk drives=()
	for disk in virtio:1G shared:320M plain:320M fourk:320M sata:320M; do
		truncate -s "${disk#*:}" "$job/${disk%:*}.disk"
		drives+=(-drive "id=${disk%:*},file=${job//,/,,}/${disk%:*}.disk,format=raw,if=none,discard=unmap,cache=unsafe")
	done
	truncate -s 256M "$job/throttled.disk"
	drives+=(-drive "id=throttled,file=${job//,/,,}/throttled.disk,format=raw,if=none,cache=unsafe,iops=200,bps=100000000")
	# Without norandmaps each process has its libraries elsewhere, and QEMU translates them anew.
	# shellcheck disable=SC2086 # HARDWARE is a list of words
	timeout --foreground "$GUEST_TIMEOUT" qemu-system-x86_64 -nodefaults -display none -no-reboot -nic none \
		-accel tcg,thread=single -smp 2 -m 3G -serial "file:$job/console" \
		-kernel "$guest/vmlinuz" -initrd "$guest/initramfs.cpio" \
		-append 'console=ttyS0 quiet panic=-1 mitigations=off init_on_alloc=0 norandmaps cryptomgr.notests' \
		-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
		-virtfs "local,path=${job//,/,,},mount_tag=job,security_model=none" \
		"${drives[@]}" $HARDWARE </dev/null >"$job/qemu" 2>&1
}

# run_in_guest RELEASE SCRIPT[:TEST]
run_in_guest() {
	local guest=$GUESTS/$1 script=${2%%:*} job=$JOBS/$1-${2//\//-} only=() version name
	[[ $2 != *:* ]] || only=("${2#*:}")
	version=$(basename "$guest"/kernel/lib/modules/* | cut -d. -f1,2)
	mkdir "$job"
	touch "$job/results" "$job/console"
	{
		for name in $(compgen -e SOAK_) AGEKIT_REQUIRE_PACKAGES; do
			printf 'export %s=%q\n' "$name" "${!name:-}"
		done
		printf 'AGEKIT_BUILD=%q exec bash' "$BUILD"
		printf ' %q' "$PWD/tests/vm/guest.sh" "$guest" "$PWD/$script" "${only[@]}"
	} >"$job/main"
	boot "$guest" "$job"
	if [[ $(cat "$job/status" 2>/dev/null) != 0 ]] && ! grep -q '^FAIL ' "$job/results"; then
		echo "FAIL  $script: the guest did not finish it"
		tail -n 30 "$job/qemu" "$job/console" | sed 's/^/      | /'
	fi >"$job/verdict"
	cat "$job/results" "$job/verdict" | sed -E "s/^(ok|skip|FAIL|note) +/&[$version] /"
	rm -rf "$job"
}

make_guest() {
	tests/vm/make-guest.sh "$1" "$GUESTS/$1" && releases+=("$1")
}

# Adds the release of a kernel to $releases, once its guest is ready.
prepare() {
	case $1 in
	oldest | 6.1 | bookworm) make_guest bookworm ;;
	6.12 | trixie) make_guest trixie ;;
	unstable | sid) make_guest unstable ;;
	given) make_guest given ;;
	newest)
		make_guest unstable && return
		fallback="skip  tests/vm: Debian unstable's kernel cannot be had; Debian 13's 6.12 stands in for it"
		make_guest trixie
		;;
	*)
		echo "tests/vm/run.sh: KERNEL=$1 is none of oldest, 6.1, 6.12, newest and unstable" >&2
		return 2
		;;
	esac
}

list_scripts() {
	local pattern
	for pattern in "${@:-}"; do
		[[ $pattern != tests/bench/* ]] || echo "$pattern"
		find tests/vm -mindepth 2 -name '*.sh' | grep -F "${pattern%%:*}" |
			sed "s/\$/${pattern#"${pattern%%:*}"}/"
	done | sort -u
}

if [[ $(uname -m) != x86_64 ]]; then
	echo "skip  tests/vm: the guest runs the host's programs, so it needs an x86-64 host"
	exit 0
fi
releases=() fallback=''
: "${KERNEL:=${AGEKIT_VM_KERNEL_DEB:+given}}"
for kernel in ${KERNEL:-oldest}; do
	prepare "$kernel" || exit
done
JOBS=$(mktemp -d) || exit
trap 'rm -rf "$JOBS"' EXIT

export BUILD GUESTS GUEST_TIMEOUT HARDWARE JOBS
export -f boot run_in_guest
{
	[[ -z $fallback ]] || echo "$fallback"
	# shellcheck disable=SC2016 # the inner shell expands it
	for release in "${releases[@]}"; do
		list_scripts "$@" | sed "s/^/$release /"
	done | xargs -r -n 2 -P 2 bash -c 'run_in_guest "$@"' -
} | awk -v echo=1 -f tests/lib/summary.awk
