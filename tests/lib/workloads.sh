# shellcheck shell=bash
# Shared by the tests of ager's workloads, copies and timelines.

# shellcheck source=ager.sh
source "$ROOT/tests/lib/ager.sh"

# describe_tree DIR [FIND-TEST...]: each name with its type, size and link, and each file's checksum.
describe_tree() {
	(
		cd "$1" || exit
		find . -mindepth 1 -name lost+found -prune -o "${@:2}" \( -type d -printf '%p\n' \
			-o -printf '%p %y %s %n %l\n' \) | sort
		find . -name lost+found -prune -o "${@:2}" -type f -exec cksum '{}' + | sort -k 3
	)
}

# assert_same_trees DIR DIR [FIND-TEST...]
assert_same_trees() {
	describe_tree "$1" "${@:3}" >tree-1
	describe_tree "$2" "${@:3}" >tree-2
	[[ -s tree-1 ]] || fail "$1 is empty"
	diff tree-1 tree-2 >tree-diff || fail "$1 and $2 differ: $(head tree-diff)"
}

# mount_image RAW-IMAGE FOLDER: not read-only, as XFS would then leave its reserves out of statfs.
mount_image() {
	mkdir -p "$2"
	mount "$(attach_loop "$1")" "$2"
}

# count_unwritten FOLDER: the unwritten extents of its files, of which there must be some.
count_unwritten() {
	find "$1" -type f -exec filefrag -v '{}' + | awk '/unwritten/ { count++ } END { print count + 0; exit !NR }'
}
