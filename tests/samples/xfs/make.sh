#!/usr/bin/env bash
# make.sh [NAME...]: makes the samples here anew, each as a test of the harness. See README.md.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

OUT=${AGEKIT_SAMPLES_OUT:-$ROOT/tests/samples/xfs}

# comb FILE TEETH: written blocks with holes between them.
comb() {
	seq -f 'pwrite -q %.0fk 4k' 0 8 $(($2 * 8 - 1)) | xfs_io -f "$1"
	sync "$1"
}

# fill FOLDER: files of each kind, whose contents compress well.
fill() {
	local number
	for number in {1..40}; do
		xfs_io -f -c "pwrite -q -S $number 0 $((number * 1500))" -c fsync "$1/file-$number"
	done
	comb "$1/comb" 200
	cp --reflink="${REFLINK:-always}" "$1/comb" "$1/clone"
	xfs_io -f -c 'falloc 0 1m' -c 'pwrite -q 256k 64k' -c fsync "$1/half-written"
	ln -s "$(printf 'long/%.0s' {1..150})" "$1/link"
	# Parent pointers enough to outgrow the inode.
	for number in {1..30}; do ln "$1/file-2" "$1/another-name-for-the-second-file-$number"; done
	rm "$1"/file-*[1379]
}

store() {
	zstd -q -19 -f -o "$OUT/$2.img.zst" "$1"
}

# sample NAME MKFS-OPTION...: with a file called realtime, the same files go there too.
sample() {
	local options=defaults
	new_fs xfs 64M "${@:2}"
	[[ ! -e realtime ]] || options=rtdev=$(attach_loop realtime)
	mount -o "$options" fs.img mnt
	mkdir mnt/files
	fill mnt/files
	if [[ -e realtime ]]; then
		mkdir mnt/realtime
		xfs_io -c 'chattr +t' mnt/realtime
		fill mnt/realtime
	fi
	umount mnt
	store fs.img "$1"
	[[ ! -e realtime ]] || store realtime "$1.device"
	judge_free_ranges xfs fs.img >"$OUT/$1.free"
	mount -o "ro,$options" fs.img mnt
	{ xfs_io -r -c 'fsmap -d -m' mnt | free_in_fsmap && file_ranges mnt/files unwritten; } |
		merge_ranges >"$OUT/$1.gaps"
	file_ranges mnt/files written >"$OUT/$1.data"
	umount mnt
}

free_in_fsmap() {
	awk -F , "$AWK_RANGE"' $6 == "special_0:1" { range($4 * 512, $9 * 512) }'
}

test_default() {
	sample default
}

test_metadir() {
	sample metadir -m metadir=1,uquota,gquota,pquota
}

test_realtime() {
	truncate -s 32M realtime
	sample realtime -m metadir=1,uquota -r rtdev=realtime,rgcount=2
}

# The reverse map gets three levels. Realtime files share blocks only if those are 4 KiB or more.
test_small_blocks() {
	truncate -s 32M realtime
	REFLINK=never sample small_blocks -b size=1024 -m metadir=1,reflink=0 -r rtdev=realtime,rgcount=1
}

test_zoned() {
	new_fs xfs 256M -r zoned=1,rgsize=16m,start=64m
	store fs.img zoned
}

run_tests "$@"
