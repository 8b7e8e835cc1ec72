# shellcheck shell=bash
# Whole disks for tests. Source it after the harness.

# partition_disk FILE SECTOR: writes the table of the sfdisk script on standard input.
partition_disk() {
	local disk=$1
	need_command sfdisk
	[[ $2 == 512 ]] || need_root
	[[ $2 == 512 ]] || disk=$(attach_loop "$1" --sector-size "$2")
	sfdisk --quiet --no-tell-kernel --no-reread --wipe never --wipe-partitions never "$disk"
	[[ $2 == 512 ]] || losetup --detach "$disk"
}

# bytes_of FILE-OR-DEVICE OFFSET LENGTH
bytes_of() {
	dd if="$1" bs=1M skip="$2" count="$3" iflag=skip_bytes,count_bytes status=none
}

# put_bytes FILE-OR-DEVICE OFFSET: puts standard input there.
put_bytes() {
	dd of="$1" bs=1M seek="$2" oflag=seek_bytes conv=notrunc,fsync status=none
}

# put_ext4 FILE OFFSET LENGTH LABEL: over the old bytes, with the files "text" and "label".
put_ext4() {
	local tree
	need_command mkfs.ext4
	tree=$(mktemp -d -p "$PWD")
	seq 100000 >"$tree/text"
	echo "$4" >"$tree/label"
	bytes_of "$@" >"$tree.img"
	make_fs ext4 "$tree.img" -b 4096 -L "$4" -O ^has_journal -E nodiscard,lazy_itable_init=0 -d "$tree"
	put_bytes "$1" "$2" <"$tree.img"
	rm -r "$tree" "$tree.img"
}

# make_gpt_disk FILE [SECTOR]: 24 MiB of old random bytes, with ext4 at 1 MiB for 6 and at 9 for 8,
# and a third partition, at 17 for 1, that holds nothing known.
make_gpt_disk() {
	random_bytes 3 24M >"$1"
	printf '%s\n' 'label: gpt' 'start=1M, size=6M, name=first' 9M,8M 17M,1M | partition_disk "$1" "${2:-512}"
	put_ext4 "$1" 1M 6M one
	put_ext4 "$1" 9M 8M two
}

# make_mbr_disk FILE [SECTOR]: the same as partitions 1, 5 and 6, which is at 18 MiB. 2 is extended.
make_mbr_disk() {
	random_bytes 4 24M >"$1"
	printf '%s\n' 'label: dos' 1M,6M 8M,12M,5 9M,8M 18M,1M | partition_disk "$1" "${2:-512}"
	put_ext4 "$1" 1M 6M one
	put_ext4 "$1" 9M 8M two
}

# table_of FILE-OR-DEVICE: all that sfdisk knows of it, but its name and size.
table_of() {
	sfdisk --json "$1" | jq -c '.partitiontable | del(.device, .lastlba, .partitions[].node)'
}

# assert_gpt_is_sound FILE-OR-DEVICE: as both tools see it; and the last sector is the backup's.
assert_gpt_is_sound() {
	need_command sgdisk sfdisk
	[[ ! -b $1 ]] || blockdev --flushbufs "$1"
	sgdisk --verify "$1" >verdict 2>&1
	assert_grep '^No problems found' verdict
	assert_no_grep 'Problem|invalid|corrupt|CRC' verdict
	sfdisk --verify "$1" >verdict 2>complaints
	assert_grep '^No errors detected' verdict
	assert_no_grep . complaints
}
