# shellcheck shell=bash
# Shared by the tests of ager copy.

# shellcheck source=workloads.sh
source "$ROOT/tests/lib/workloads.sh"

# new_source TYPE SIZE [MKFS-OPTION...]: source.img, mounted on source with $MOUNT_OPTIONS.
new_source() {
	need_fs "$1"
	mkdir -p source
	! mountpoint -q source || umount source
	rm -f source.img
	truncate -s "$2" source.img
	make_fs "$1" source.img "${@:3}"
	mount -o "loop,noatime,${MOUNT_OPTIONS:-rw}" source.img source
}

# copy_source [OPTION...]: copies source.img to copy.img, checks that, and mounts both read-only,
# on source and copy. The JSON is in stdout.
copy_source() {
	local side options
	mkdir -p copy
	for side in source copy; do
		! mountpoint -q "$side" || umount "$side"
	done
	expect_status 0 ager copy source.img -o copy.img --force --json "$@"
	check_fs copy.img
	for side in source copy; do
		options=loop,ro
		[[ $(blkid -p -o value -s TYPE "$side.img") != btrfs ]] || options+=,subvolid=5
		mount -o "$options" "$side.img" "$side"
	done
}

# assert_lost [WHAT...]: the JSON in stdout names just these, and so do the warnings.
assert_lost() {
	local what
	need_command jq
	assert_eq "$(jq -r '.not_kept[].what' stdout | sort)" "$(printf '%s\n' "$@" | sort)" "what was not kept"
	for what; do
		assert_grep "warning: not kept: $what, at \"" stderr
	done
}

# describe_attributes DIR: as find, getfattr, getfacl and lsattr see them. Flags that tell only of
# the layout are left out.
describe_attributes() {
	(
		cd "$1" || exit
		find . -name lost+found -prune -o -print0 | sort -z >"$OLDPWD/names"
		xargs -0 stat -c '%n %F %a %u:%g %t:%T %y' <"$OLDPWD/names"
		xargs -0 getfattr -h -d -m - -e hex <"$OLDPWD/names" | awk '/^#/ { file = $0; next } NF { print file, $0 }' | sort
		xargs -0 getfacl -P -s -n <"$OLDPWD/names"
		find . -name lost+found -prune -o \( -type f -o -type d \) -exec lsattr -d '{}' + |
			awk '{ gsub(/[-eIN]/, "", $1); print }' | sort
	)
}

# assert_same_files DIR DIR
assert_same_files() {
	need_command getfattr getfacl
	assert_same_trees "$1" "$2"
	describe_attributes "$1" >attributes-1
	describe_attributes "$2" >attributes-2
	diff attributes-1 attributes-2 >attributes-diff || fail "the attributes differ: $(head attributes-diff)"
}

# Gives the folder source something of every kind that all four file systems can hold.
make_attributes() {
	need_command setfattr setfacl
	mkdir -p source/folder/before source/sealed
	echo text | tee source/{file,plain,locked,log,program} source/folder/older source/sealed/inside >/dev/null
	ln source/locked source/folder/locked
	ln -s file source/link
	mknod source/device c 1 3
	mkfifo source/fifo
	setfattr -n user.a -v b source/file source/folder source source/locked
	setfattr -n user.empty source/file
	setfattr -n user.binary -v "0x00$(printf 'ff%.0s' {1..900})" source/file
	setfattr -h -n trusted.t -v 1 source/link source/device
	chown -h 12:34 source/program source/link source
	chmod 6755 source/program
	setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 source/program
	setfacl -m u:56:rw,g:78:r source/file source/fifo
	setfacl -m d:u:56:rwx source/folder source
	echo text >source/folder/newer
	fallocate -n -l 8M source/file
	touch source/empty
	fallocate -n -o 1M -l 1M source/empty
	touch -d '2001-02-03 04:05:06.789' source source/locked
	touch -a -d '2002-03-04 05:06:07' source/plain
	chattr +dA source/file source/folder
	chattr +S source/program
	chattr +a source/log
	chattr +i source/locked source/sealed
}

assert_attributes_kept() {
	assert_json stdout '.not_kept == []'
	assert_eq "$(stat -c %x copy/plain)" "$(stat -c %x source/plain)" "the access time"
	assert_same_files source copy
	assert_true "$(stat -c %b copy/file) >= 16384 && $(stat -c %b copy/empty) >= 2048" "the blocks past the end"
}

# assert_as_compact_as_cp DIR TYPE SIZE. Two runs of cp differ by a few extents too.
assert_as_compact_as_cp() {
	local side
	ager copy "$1" --fs "$2" --size "$3" -o ours.img --force --json >result
	rm -f theirs.img
	truncate -s "$3" theirs.img
	eval "$(jq -r '.mkfs | sub("[^ ]*$"; "theirs.img")' result)" >/dev/null
	mkdir -p theirs
	mount -o loop theirs.img theirs
	cp -a "$1/." theirs
	umount theirs
	for side in ours theirs; do
		fragstat --files --json "$side.img" >"$side.json"
	done
	jq -s '{ours: .[0], cp: .[1]} | map_values({free: .free.extents, files: .files.extents, jumps: .files.walk_jumps})' \
		ours.json theirs.json >figures
	assert_json figures '.cp.files > 300, .ours.free <= .cp.free * 1.1 + 6, .ours.files <= .cp.files + 4,
		.ours.jumps <= .cp.jumps * 1.1 + 10'
}
