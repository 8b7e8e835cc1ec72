# shellcheck shell=bash
# What rollback's tests share. Source it after the harness.

CHURN=$BUILD/tests/system/rollback/churn
SAMPLES=$ROOT/tests/samples/rollback
SPATTER=$BUILD/tests/system/rollback/spatter
WITHOUT_IO_URING=$BUILD/tests/system/rollback/without_io_uring
export CHURN SAMPLES SPATTER WITHOUT_IO_URING

need_tracefs() {
	need_root
	grep -qw tracefs /proc/filesystems || skip "the kernel has no tracefs"
}

need_bpf() {
	need_tracefs
	need_command clang
	pkg-config --atleast-version 1.0 libbpf || skip "needs libbpf 1.0"
	[[ -e /sys/kernel/btf/vmlinux ]] || skip "the kernel has no BTF"
}

# make_used_image TYPE SIZE IMAGE.zst [MKFS-OPTION...]: a file system with the files that churn works on.
make_used_image() {
	local device
	device=$(new_loop "$2")
	make_fs "$1" "$device" "${@:4}"
	mkdir used
	mount "$device" used
	"$CHURN" used 0 150
	umount used
	rmdir used
	imgstore save --quiet "$device" "$3" >/dev/null
}

# make_aged_pair: `fresh.zst`, and `aged.zst`, which has another UUID and has been through more.
make_aged_pair() {
	local device
	make_used_image ext4 32M fresh.zst
	make_used_image ext4 32M young.zst
	device=$(restored_loop young.zst)
	mkdir used
	mount "$device" used
	"$CHURN" used 7 150
	umount used
	imgstore save --quiet "$device" aged.zst >/dev/null
}

# restored_loop IMAGE.zst: prints a new loop device that equals the image.
restored_loop() {
	local backing
	backing=$(mktemp -p "$PWD" loop.XXXXXX)
	zstd -qdf --sparse "$1" -o "$backing"
	attach_loop "$backing"
}

# random_pair SIZE: makes the raw `image` of random bytes, and prints a loop device that equals it.
random_pair() {
	random_bytes 1 "$(numfmt --from=iec "$1")" >image
	cp image backing
	attach_loop backing
}

# assert_same FILE-OR-DEVICE RAW-IMAGE: over the image's length.
assert_same() {
	[[ ! -b $1 ]] || blockdev --flushbufs "$1"
	cmp -n "$(size_of "$2")" "$1" "$2" || fail "$1 differs from $2"
}

# poke FILE-OR-DEVICE OFFSET LENGTH: writes new random bytes, directly if it can.
poke() {
	local flags=seek_bytes
	[[ ! -b $1 ]] || flags+=,direct
	dd if=/dev/urandom of="$1" seek="$2" bs="$3" count=1 iflag=fullblock oflag=$flags conv=notrunc status=none
}
export -f poke

# The writes of the operations in tests/samples/rollback/README.md, as --dry-run lists them.
sample_ranges() {
	printf '%s\n' '0 4096' '1048576 65536' '2097152 131072' '3145728 65536' '5243392 512'
}

# count_jumps DEVICE LETTER COMMAND...: prints how many of the reads (R) or writes (W) that reach the
# device start before the one before them, and how many there are. Short reads are probes, and left out.
count_jumps() {
	local instance=tracefs/instances/jumps-$BASHPID major minor status=0
	mkdir -p tracefs
	mountpoint -q tracefs || mount -t tracefs tracefs tracefs
	mkdir "$instance"
	IFS=: read -r major minor <"/sys/class/block/${1##*/}/dev"
	echo mono >"$instance/trace_clock"
	echo "dev == $((major << 20 | minor))" >"$instance/events/block/block_bio_queue/filter"
	echo 1 >"$instance/events/block/block_bio_queue/enable"
	"${@:3}" >stdout || status=$?
	cat "$instance/trace" >requests
	rmdir "$instance"
	((status == 0)) || fail "${*:3} exited $status"
	sed -n 's/.*block_bio_queue: //p' requests | awk -v kind="$2" '
		index($2, kind) && $5 > (kind == "R" ? 256 : 0) { jumps += $3 < last; last = $3; all++ } END { print jumps + 0, all + 0 }'
}

is_gone() {
	! kill -0 "$1" 2>/dev/null
}
