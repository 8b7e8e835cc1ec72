# shellcheck shell=bash
# For ager's tests: small profiles, and judges of an aged tree that need only find and awk.

# small_profile FOLDER [YOUNGEST-AGE]: in Geriatrix's form. The default takes 8 ticks for each file,
# and a younger first bin takes more in proportion.
small_profile() {
	mkdir -p "$1"
	printf '%s\n' 3 "${2:-5} 2" '40 5' '100 3' >"$1/age_distribution.txt"
	printf '%s\n' 5 '0 1' '100 10' '5000 20' '65536 15' '1048576 4' >"$1/size_distribution.txt"
	printf '%s\n' 3 '0 1 0' '1 3 4' '3 6 9' >"$1/dir_distribution.txt"
}

# list_tree DIR: every path, with the size of each file. Like sum_tree, it fails if there is none.
list_tree() {
	find "$1" -mindepth 1 -name lost+found -prune -o -type f -printf '%P %s\n' -o -printf '%P/\n' | sort | grep -a .
}

# sum_tree DIR: a checksum of each file.
sum_tree() {
	(cd "$1" && find . -name lost+found -prune -o -type f -exec cksum {} + | sort -k 3 | grep -a .)
}

# in_image IMAGE FUNCTION [ARGUMENT...]: checks the file system of an image or device, and calls
# FUNCTION with its mount point first.
in_image() {
	local raw=$1 mount_point
	mount_point=$(mktemp -d judged.XXXXXX)
	if [[ $1 == *.zst ]]; then
		raw=$mount_point.img
		zstd -qd --sparse -o "$raw" "$1"
	fi
	check_fs "$raw"
	mount "$raw" "$mount_point"
	"$2" "$mount_point" "${@:3}"
	umount "$mount_point"
}

# fullness_of DIR: as statfs has it.
fullness_of() {
	stat -f -c '%f %b' "$1" | awk '{ print 1 - $1 / $2 }'
}

# assert_fullness DIR SHARE TOLERANCE
assert_fullness() {
	assert_true "($(fullness_of "$1") - $2) ^ 2 <= $3 ^ 2" "the fullness"
}

# rmse_of DIR PROFILE-FOLDER age|size|dir: the tree against one of Geriatrix's tables.
rmse_of() {
	find "$1" -name lost+found -prune -o -type f -printf '%f %s %d\n' | awk -v axis="$3" '
		NR == FNR { if (NF > 1 && $1 ~ /^[0-9.]+$/) { edge[++bins] = $1; total += weight[bins] = $2 } next }
		{ value[++files] = axis == "age" ? $1 : axis == "size" ? $2 : $3 - 1; if ($1 > now) now = $1 }
		END {
			for (file = 1; file <= files; file++) {
				v = axis == "age" ? (now - value[file]) / now * edge[bins] : value[file]
				for (bin = 1; bin < bins && edge[bin] < v; bin++);
				count[bin]++
			}
			for (bin = 1; bin <= bins; bin++) sum += (count[bin] / files - weight[bin] / total) ^ 2
			printf "%.9f\n", sqrt(sum / bins)
		}' "$2/$3_distribution.txt" -
}

has_files() {
	[[ -n $(find "$1" -type f -print -quit 2>/dev/null) ]]
}
