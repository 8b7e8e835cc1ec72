# shellcheck shell=bash
# What each file system's own tools say of an image. Ranges are "offset length" lines, in bytes.

# An awk function to print a range. Some awks would print a large number with an exponent.
readonly AWK_RANGE='function range(offset, bytes) { printf "%.0f %.0f\n", offset, bytes }'

# Sorts the ranges on standard input, and joins those that touch or overlap.
merge_ranges() {
	sort -n | awk "$AWK_RANGE"'
		NR > 1 && $1 > end { range(start, end - start) }
		NR == 1 || $1 > end { start = $1 }
		$1 + $2 > end { end = $1 + $2 }
		END { if (NR) range(start, end - start) }'
}

total_bytes() {
	awk '{ sum += $2 } END { printf "%.0f\n", sum }'
}

# With bigalloc, dumpe2fs 1.47.0 ends a range at the first block of its last cluster, and 1.47.2 at
# the last block.
ext_free_ranges() {
	dumpe2fs "$1" 2>/dev/null | awk "$AWK_RANGE"'
		/^Block size:/ { block = cluster = $3 }
		/^Cluster size:/ { cluster = $3 }
		/^  Free blocks:/ {
			for (i = 3; i <= NF; i++) {
				last = split($i, ends, "-")
				end = (int(ends[last] * block / cluster) + 1) * cluster
				range(ends[1] * block, end - ends[1] * block)
			}
		}' | merge_ranges
}

xfs_free_ranges() {
	xfs_db -r -c 'sb 0' -c 'print blocksize agblocks' -c 'freesp -d' "$1" | awk "$AWK_RANGE"'
		$1 == "blocksize" { block = $3 }
		$1 == "agblocks" { group = $3 }
		NF == 3 && $1 ~ /^[0-9]/ { range(($1 * group + $2) * block, $3 * block) }'
}

# What the extent tree leaves of each chunk's first copy, and what the device tree leaves.
btrfs_free_ranges() {
	local tree
	{
		btrfs inspect-internal dump-super "$1"
		for tree in chunk device extent; do btrfs inspect-internal dump-tree -t "$tree" "$1"; done
	} | tr -d '()' | awk "$AWK_RANGE"'
		function free_to(address,  stop) {
			for (; done < chunks; done++) {
				if (at < start[done]) at = start[done]
				stop = address < end[done] ? address : end[done]
				if (at < stop) range(place[done] + at - start[done], stop - at)
				if (address < end[done]) break
			}
		}
		BEGIN { chunks = done = 0; unallocated = 1048576 }
		$1 == "nodesize" { node = $2 }
		$1 == "dev_item.total_bytes" { size = $2 }
		$1 == "item" && $5 == "CHUNK_ITEM" { start[chunks] = $6 }
		$1 == "length" && $3 == "owner" { end[chunks] = start[chunks] + $2 }
		$1 == "stripe" && $2 == 0 { place[chunks++] = $6 }
		$1 == "item" && $5 == "DEV_EXTENT" { offset = $6 }
		$1 == "chunk_objectid" {
			if (offset > unallocated) range(unallocated, offset - unallocated)
			unallocated = offset + $6
		}
		$1 == "item" && $5 ~ /^(EXTENT|METADATA)_ITEM$/ {
			free_to($4)
			at = $4 + ($5 == "EXTENT_ITEM" ? $6 : node)
		}
		END {
			free_to(2 ^ 62)
			if (size > unallocated) range(unallocated, size - unallocated)
		}'
}

# dump.f2fs writes the file dump_sit, with a bitmap for each segment that is partly valid.
f2fs_free_ranges() {
	local main
	main=$(dump.f2fs -d1 -s0~-1 "$1" | awk '$1 == "main_blkaddr" { print $NF + 0 }')
	tr ':' ' ' <dump_sit | awk -v main="$main" "$AWK_RANGE"'
		$1 == "segno" {
			block = main + $2 * 512
			if ($4 == 0) range(block * 4096, 512 * 4096)
		}
		/^  [0-9a-f][0-9a-f] / {
			gsub(/ /, "")
			for (i = 1; i <= length($0); i++) {
				digit = index("0123456789abcdef", substr($0, i, 1)) - 1
				for (bit = 8; bit >= 1; bit /= 2) {
					if (int(digit / bit) % 2 == 0) range(block * 4096, 4096)
					block++
				}
			}
		}' | merge_ranges
}

# judge_free_ranges TYPE IMAGE
judge_free_ranges() {
	"${1/ext?/ext}_free_ranges" "$2" | sort -n
}

# Turns ranges into "from extents bytes" lines, one for each power of two that has any.
histogram_of_ranges() {
	awk '{ for (from = 1; from * 2 <= $2; from *= 2); extents[from]++; bytes[from] += $2 }
		END { for (from = 1; from < 2 ^ 50; from *= 2)
			if (from in extents) printf "%.0f %d %.0f\n", from, extents[from], bytes[from] }'
}

e2freefrag_histogram() {
	e2freefrag "$1" | awk '
		$1 == "Blocksize:" { block = $2 }
		$1 ~ /\.\.\./ {
			match($1, /[KMGT]/)
			from = $1 * 1024 ^ index("KMGT", substr($1, RSTART, 1))
			printf "%.0f %d %.0f\n", from, $(NF - 2), $(NF - 1) * block
		}'
}

freesp_histogram() {
	xfs_db -r -c 'sb 0' -c 'print blocksize' -c freesp "$1" | awk '
		$1 == "blocksize" { block = $3 }
		$1 ~ /^[0-9]/ { printf "%.0f %d %.0f\n", $1 * block, $3, $4 * block }'
}

# judge_histogram TYPE IMAGE. e2freefrag is no judge of bigalloc: see docs/file-systems.md.
judge_histogram() {
	if [[ $1 == xfs ]]; then
		freesp_histogram "$2"
	elif [[ $1 == ext? && $(dumpe2fs -h "$2" 2>&1) != *bigalloc* ]]; then
		e2freefrag_histogram "$2"
	else
		judge_free_ranges "$@" | histogram_of_ranges
	fi
}

# file_ranges DIR written|unwritten: of all the regular files there, by the kernel's FIEMAP.
file_ranges() {
	find "$1" -type f -exec filefrag -v -b1024 {} + | tr -d '.:' | awk -v want="$2" "$AWK_RANGE"'
		$1 ~ /^[0-9]+$/ && !/inline/ && (/unwritten/ ? "unwritten" : "written") == want {
			range($4 * 1024, $6 * 1024)
		}' | merge_ranges
}
