# shellcheck shell=bash
# Seeded draws of the options of mkfs and of mount. A draw may be one that this mkfs or this kernel
# refuses; the caller then draws again. In each list, one line is one choice among its bars.
# shellcheck disable=SC2034 # the lists are read by name, and the results by the caller

# mmp is left out, since it makes every mount wait for ten seconds.
readonly EXT4_FORMATS='-O fast_commit
-O fast_commit|-O ^has_journal|-J size=8
-O inline_data
-O bigalloc -C 16384|-O bigalloc -C 65536|-O ^extent,^64bit
-O meta_bg,^resize_inode|-O sparse_super2|-O ^sparse_super,^resize_inode
-b 1024|-b 2048
-I 128|-I 512|-I 1024
-O ^flex_bg|-G 2|-E packed_meta_blocks=1
-g 2048|-g 4096
-O ^metadata_csum|-O ^metadata_csum,uninit_bg|-O metadata_csum_seed
-O quota|-O quota,project
-O orphan_file
-O ea_inode
-O large_dir|-O ^dir_index|-O ^filetype
-O encrypt|-O casefold|-O verity
-O stable_inodes|-O ^huge_file|-O ^dir_nlink|-O ^64bit'
readonly EXT4_MOUNTS='discard
data=journal|data=journal|data=writeback|data=writeback,journal_async_commit
nodelalloc|dioread_lock|noauto_da_alloc
nobarrier|journal_checksum
commit=1|init_itable=0|stripe=16
sync|dirsync|lazytime|strictatime'

readonly XFS_FORMATS='-b size=1024|-b size=2048|-b size=16384
-i size=1024|-i size=2048
-n size=16384|-n version=ci
-d agcount=2|-d agcount=3|-d su=64k,sw=2
-s size=4096|-l su=32k'
readonly XFS_MOUNTS='discard
logbufs=2|logbsize=256k
allocsize=1m|largeio,swalloc|noalign
inode32|filestreams
usrquota,prjquota
wsync|sync|lazytime'

readonly BTRFS_FORMATS='--mixed|--nodesize 4096|--nodesize 65536
--metadata single|--metadata single --data dup
--csum xxhash|--csum sha256|--csum blake2'
readonly BTRFS_MOUNTS='discard|discard=async|nodiscard
compress=zstd|compress=lzo|compress-force=zlib|nodatacow|nodatasum
autodefrag|flushoncommit|notreelog
max_inline=0|ssd_spread|nossd
nobarrier|commit=1|clear_cache'

# draw COUNT: sets $drawn to a number below it, from $draw_state. $RANDOM varies with bash's version.
draw() {
	draw_state=$(((draw_state * 1103515245 + 12345) % 2147483648))
	drawn=$((draw_state / 65536 % $1))
}

seed_draws() {
	draw_state=$(($1 * 2654435761 % 2147483648))
	draw 2
}

# draw_from LIST: sets the array $choices. Each line is taken one time in three.
draw_from() {
	local line alternatives
	choices=()
	while IFS= read -r line; do
		IFS='|' read -ra alternatives <<<"$line"
		draw $((3 * ${#alternatives[@]}))
		((drawn >= ${#alternatives[@]})) || choices+=("${alternatives[drawn]}")
	done <<<"$1"
}

# These two list every switch that the installed mkfs names, so that new ones are drawn too.
list_xfs_switches() {
	{ mkfs.xfs 2>&1 || true; } | awk '
		match($0, /\[-[a-z] /) { section = substr($0, RSTART + 1, 2) }
		section !~ /-[milnd]/ { next }
		{ while (match($0, /[a-z0-9_-]+=0\|1[],]/)) {
			name = substr($0, RSTART, RLENGTH - 5); $0 = substr($0, RSTART + RLENGTH)
			print section, name "=0|" section, name "=1|" section, name "=1" } }'
}

list_btrfs_switches() {
	local flag
	for flag in -O -R; do
		{ mkfs.btrfs $flag list-all 2>&1 || true; } |
			awk -v flag=$flag '$2 == "-" && $1 !~ /zoned|raid/ && !/alias/ { print flag, $1 "|" flag, "^" $1 }'
	done
}

# draw_format TYPE: sets the array $format.
draw_format() {
	case $1 in
	ext4) draw_from "$EXT4_FORMATS" ;;
	xfs) draw_from "$XFS_FORMATS"$'\n'"${xfs_switches:=$(list_xfs_switches)}" ;;
	btrfs) draw_from "$BTRFS_FORMATS"$'\n'"${btrfs_switches:=$(list_btrfs_switches)}" ;;
	esac
	read -ra format <<<"${choices[*]}"
	[[ $1 != ext4 ]] || format=(-b 4096 "${format[@]}")
}

# draw_mount_options TYPE: sets $mount_options.
draw_mount_options() {
	local list=${1^^}_MOUNTS IFS=,
	draw_from "${!list}"
	mount_options="defaults${choices[*]:+,${choices[*]}}"
}
