# shellcheck shell=bash
# What the tests and the benchmarks of ager run --like share.

# shellcheck source=fs_judges.sh
source "$ROOT/tests/lib/fs_judges.sh"

REAL_DISKS=$SHARED/real-disks

need_real_disks() {
	[[ -d $REAL_DISKS ]] || skip "needs the histograms in ../shared/real-disks"
}

# histogram_of IMAGE: "from extents bytes" lines, by e2freefrag or xfs_db.
histogram_of() {
	judge_histogram "$(blkid -p -o value -s TYPE "$1")" "$1"
}

# histogram_of_text FILE: the same from what e2freefrag or freesp printed, with blocks of 4 KiB.
histogram_of_text() {
	tr -d '>' <"$1" | awk '
		$1 ~ /\.\.\./ {
			match($1, /[KMGT]/)
			printf "%.0f %.0f %.0f\n", $1 * 1024 ^ index("KMGT", substr($1, RSTART, 1)), $(NF - 2), $(NF - 1) * 4096
		}
		NF == 5 && $1 ~ /^[0-9]+$/ { printf "%.0f %.0f %.0f\n", $1 * 4096, $3, $4 * 4096 }'
}

# misplaced_between HISTOGRAM-FILE HISTOGRAM-FILE
misplaced_between() {
	awk '{ side = NR != FNR; bytes[side, $1] = $3; total[side] += $3; bins[$1] }
		END { for (bin in bins) { gap = bytes[0, bin] / total[0] - bytes[1, bin] / total[1]; sum += gap < 0 ? -gap : gap }
			printf "%.6f\n", sum / 2 }' "$1" "$2"
}

# count_error_between HISTOGRAM-FILE HISTOGRAM-FILE: how far the second's extents for each free byte are from the first's.
count_error_between() {
	awk '{ side = NR != FNR; extents[side] += $2; bytes[side] += $3 }
		END { gap = extents[1] / bytes[1] / (extents[0] / bytes[0]) - 1; printf "%.6f\n", gap < 0 ? -gap : gap }' "$1" "$2"
}

# free_share_of IMAGE: of its size, as its own tools count.
free_share_of() {
	histogram_of "$1" | awk -v size="$(size_of "$1")" '{ bytes += $3 } END { printf "%.6f\n", bytes / size }'
}
