# shellcheck shell=bash
# What imgstore's tests share.

# make_ext4_image FILE [SIZE]: a raw ext4 with some files, and stale bytes in its free space. No root.
make_ext4_image() {
	local tree features=(-O ^orphan_file)
	need_command mkfs.ext4
	knows_orphan_file || features=()
	tree=$(mktemp -d -p "$PWD")
	seq 300000 >"$tree/text"
	random_bytes 1 5M >"$tree/random"
	random_bytes 2 "${2:-24M}" >"$1"
	make_fs ext4 "$1" -b 4096 -L aged "${features[@]}" \
		-E nodiscard,lazy_itable_init=0,lazy_journal_init=0 -d "$tree"
	rm -r "$tree"
}

# The fixtures: $RAW, its stored image $IMAGE, and $EXPECTED, which is what zstd makes of that.
make_image_fixtures() {
	need_command zstd
	make_ext4_image raw.img
	imgstore save raw.img image.zst
	zstd -qdc image.zst >expected.img
	chmod -R a+rX .
}

# A test's folder is beside that of the fixtures.
# shellcheck disable=SC2034 # the tests use them
readonly RAW=../fixtures/raw.img IMAGE=../fixtures/image.zst EXPECTED=../fixtures/expected.img

# overwrite FILE OFFSET: puts standard input there.
overwrite() {
	dd of="$1" bs=1M seek="$2" oflag=seek_bytes conv=notrunc,fsync status=none
}

# bytes_at FILE OFFSET LENGTH
bytes_at() {
	dd if="$1" bs=1M skip="$2" count="$3" iflag=skip_bytes,count_bytes status=none
}

# flip_bit FILE OFFSET
flip_bit() {
	local byte
	byte=$(od -An -tu1 -j "$2" -N 1 "$1")
	printf '%b' "\\0$(printf %o $((byte ^ 4)))" | overwrite "$1" "$2"
}

digest_of() {
	[[ ! -b $1 ]] || blockdev --flushbufs "$1"
	cksum <"$1"
}

# signatures_on FILE-OR-DEVICE: the types of all that libblkid finds, on one line.
signatures_on() {
	wipefs --noheadings --output TYPE "$1" | sort -u | xargs
}

# assert_does_not_mount DEVICE TYPE
assert_does_not_mount() {
	assert_eq "$(signatures_on "$1")" "" "what is left on $1"
	mkdir -p mnt
	! mount -t "$2" -o ro "$1" mnt 2>/dev/null || fail "$1 mounts as $2"
}

# restore_all_but_the_end IMAGE TARGET [OPTION...]: all data arrives, but the image's last byte does not.
restore_all_but_the_end() {
	expect_error 1 'cut short' imgstore restore - "${@:2}" < <(head -c -1 "$1")
}
