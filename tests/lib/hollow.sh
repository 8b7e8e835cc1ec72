# shellcheck shell=bash
# Judges of an image that was made with --data hollow.

# shellcheck source=workloads.sh
source "$ROOT/tests/lib/workloads.sh"

# all_contents DIR: of its files, but for those small enough to live in an inode.
all_contents() {
	find "$1" -type f -size +4k -exec cat {} +
}

assert_written_zeros() {
	assert_eq "$(count_unwritten "$1")" 0 "unwritten extents"
	all_contents "$1" >contents
	[[ -s contents ]] || fail "the files are empty"
	cmp -n "$(size_of contents)" contents /dev/zero
}

assert_incompressible() {
	all_contents "$1" >contents
	assert_true "$(zstd -1 -c contents | wc -c) > 0.97 * $(size_of contents)" "the compressed size"
}

# assert_hollow IMAGE: it is tiny, and as zstd unpacks it its files are written zeros.
assert_hollow() {
	need_command filefrag
	assert_true "$(size_of "$1") < 1500000" "the size of $1"
	in_image "$1" assert_written_zeros
	rm judged.*.img
}

# assert_fills IMAGE: --gaps fill, on $DEVICE, gives its files incompressible bytes.
assert_fills() {
	expect_status 0 imgstore restore --force --gaps fill "$1" "$DEVICE"
	assert_no_grep warning stderr
	in_image "$DEVICE" assert_incompressible
}

# assert_reads_reach_the_device: by the grep test of $DEVICE.
assert_reads_reach_the_device() {
	expect_status 0 fragstat grep --json "$DEVICE"
	assert_json stdout '.unwritten_bytes == 0, .device_bytes > 0.95 * .read_bytes'
	assert_no_grep unwritten stderr
}
