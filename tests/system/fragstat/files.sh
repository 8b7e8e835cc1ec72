#!/usr/bin/env bash
# fragstat --files, with filefrag as the judge.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# put FILE BLOCK COUNT: writes COUNT blocks of 4 KiB there.
put() {
	random_bytes "$2" $(($3 * 4096)) | dd of="$1" bs=4096 seek="$2" conv=notrunc status=none
}

add_odd_files() {
	local block
	ln mnt/0/1 mnt/link-1
	ln mnt/0/1 mnt/1/link-2
	ln -s 0/2 mnt/symlink
	ln -s . mnt/loop
	mkfifo mnt/pipe
	touch mnt/empty
	truncate -s 1M mnt/hole
	echo tiny >mnt/tiny
	put mnt/late-start 50 3
	put mnt/$'odd \xff name\t<&>' 0 2
	# More extents than one FIEMAP call returns.
	for block in {0..1500..5}; do echo "pwrite -q $((block * 4096)) 4096"; done | xfs_io -f mnt/sparse
	fallocate -l 1M mnt/partly-written
	put mnt/partly-written 100 10
	chmod -R a+rX mnt
	put mnt/delayed 0 300
}

check_type() {
	need_command xfs_io
	new_fs "$1" fs.img "${@:2}"
	churn mnt 7 400 150K 3
	add_odd_files
	expect_status 0 fragstat --files --json mnt
	mv stdout mounted.json
	assert_agrees_with_filefrag mounted.json mnt
	assert_json mounted.json '.files | .count == 408 and .empty == 2 and .pending == 0 and .layout_score < 0.99'
	# Only root can read ext4's inode tables and Btrfs's trees, so this is FIEMAP against those short cuts.
	as_user fragstat --files --json mnt >user.json
	assert_same_json .files user.json mounted.json
	umount mnt
	fragstat --files --json fs.img >unmounted.json
	assert_same_json .files unmounted.json mounted.json
}

test_ext4_agrees_with_filefrag() {
	check_type ext4 -b 4096 -O inline_data
	assert_json mounted.json '.files.inline == 1'
}

test_ext4_with_small_blocks_and_clusters_agrees_with_filefrag() {
	check_type ext4 -b 1024 -O bigalloc -C 4096
}

test_xfs_agrees_with_filefrag() {
	check_type xfs
}

test_btrfs_agrees_with_filefrag() {
	check_type btrfs
	assert_json mounted.json '.files.inline == 1'
}

# assert_root_sees_what_fiemap_gives FILES: also for each fragmented file by itself.
assert_root_sees_what_fiemap_gives() {
	fragstat --files --worst "$1" --json mnt >root.json
	as_user fragstat --files --worst "$1" --json mnt >user.json
	assert_same_json .files root.json user.json
	assert_json root.json ".files.count == $1"
}

# Items for holes, parts of one extent in several files, and a file for each count of items.
test_btrfs_items_give_what_fiemap_gives() {
	local count block
	need_command xfs_io
	new_fs btrfs fs.img -O ^no-holes
	btrfs -q subvolume create mnt/volume
	for count in {1..50}; do
		for ((block = count; block > 0; block--)); do
			printf 'pwrite -q %d 4096\nfsync\n' $((block * 4096))
		done | xfs_io -f "mnt/volume/$count"
	done
	put mnt/volume/whole 0 100
	sync -f mnt
	cp --reflink=always mnt/volume/whole mnt/volume/clone
	put mnt/volume/clone 30 5
	fallocate --punch-hole -o 200K -l 40K mnt/volume/clone
	fallocate --keep-size -o 1M -l 1M mnt/volume/clone
	btrfs -q subvolume snapshot mnt/volume mnt/snapshot
	put mnt/snapshot/whole 10 1
	put mnt/same-inode-number 0 7
	chmod -R a+rX mnt
	assert_root_sees_what_fiemap_gives 105
	assert_json root.json '.files | .unwritten_bytes == 2 * 1048576 and .worst[0].extents == 50'
}

# One search serves many files, and ends wherever its count or its buffer runs out. Inline files
# fill the buffer early, and removed files leave gaps in the numbers.
test_btrfs_searches_that_end_within_a_file_lose_no_extent() {
	local file block
	need_command xfs_io
	new_fs btrfs fs.img
	btrfs -q subvolume create mnt/volume
	RANDOM=5
	for file in {1..600}; do
		echo "open -f mnt/volume/$file"
		if ((RANDOM % 4 == 0)); then
			echo "pwrite -q 0 1900"
		else
			for ((block = RANDOM % 50 ? RANDOM % 12 : 250 + RANDOM % 200; block >= 0; block--)); do
				echo "falloc $((block * 8192)) 4096"
			done
		fi
		echo close
	done >commands
	xfs_io <commands
	rm mnt/volume/{2,4}?[0-6]
	chmod -R a+rX mnt
	assert_root_sees_what_fiemap_gives 460
	btrfs -q subvolume snapshot mnt/volume mnt/snapshot
	printf 'open %s\npwrite -q 4096 4096\nclose\n' mnt/snapshot/*7 | xfs_io
	rm mnt/snapshot/1 # so that searches begin in either subvolume
	assert_root_sees_what_fiemap_gives 919
}

test_indirect_blocks_agree_with_filefrag() {
	new_fs ext2 fs.img -b 1024
	put mnt/large 0 500
	put mnt/small 0 2
	fragstat --files --json mnt >mounted.json
	assert_agrees_with_filefrag mounted.json mnt
	umount mnt
	assert_same_json .files mounted.json <(fragstat --files --json fs.img)
}

test_the_worst_files_are_ranked_and_their_names_stay_text() {
	local worst
	new_fs ext4 fs.img -b 4096
	churn mnt 3 300 100K 4
	fragstat --worst 5 --json mnt >result.json
	assert_eq "$(jq '.files.worst[].extents' result.json)" \
		"$(find mnt -type f -exec filefrag {} + | awk '{ print $2 }' | sort -rn | sed 5q)"
	assert_json result.json ".files.bytes == .files.unwritten_bytes"
	worst=mnt/$(jq -r '.files.worst[0].path' result.json)
	mv "$worst" mnt/$'\e[2Jnew\nline\xff'
	expect_status 0 fragstat --files --worst 1000 mnt
	assert_grep 'x1b\[2Jnew.*x0aline.*xff' stdout
	assert_no_grep $'\e' stdout
}

test_many_directories_fit_in_the_usual_limit_of_descriptors() {
	new_fs xfs fs.img
	mkdir mnt/{1..1200}
	echo data | tee mnt/{1..600}/file >/dev/null
	echo data | tee mnt/{601..1200}/file >/dev/null
	put mnt/large 0 4
	(ulimit -n 1024 && fragstat --files --json mnt >result.json)
	assert_agrees_with_filefrag result.json mnt
}

test_other_mounts_and_denied_files_are_left_out() {
	new_fs ext4 fs.img
	rmdir mnt/lost+found
	mkdir mnt/other mnt/private
	mount -t tmpfs other mnt/other
	put mnt/other/file 0 2
	put mnt/private/file 0 2
	put mnt/secret 0 2
	put mnt/public 0 2
	chmod 700 mnt/private mnt/secret
	expect_status 0 fragstat --files --json mnt
	assert_json stdout '.files.count == 3'
	expect_error 0 'lack of permission: 2' as_user fragstat --files --json mnt
	assert_json stdout '.files | .count == 1 and .unreadable == 2'
	expect_error 1 'mnt/other: .*FIEMAP' fragstat --files mnt/other
}

test_btrfs_subvolumes_may_share_inode_numbers() {
	new_fs btrfs fs.img
	btrfs -q subvolume create mnt/one
	btrfs -q subvolume create mnt/two
	put mnt/one/file 0 8
	seq 200000 >mnt/two/file
	assert_eq "$(stat -c %i mnt/one/file)" "$(stat -c %i mnt/two/file)" "the inode number"
	expect_status 0 fragstat --files --json mnt
	assert_json stdout '.files.count == 2'
}

test_an_image_is_read_beside_its_mounted_twin_and_left_untouched() {
	local type before
	for type in ext4 xfs btrfs; do
		new_fs "$type" fs.img
		churn mnt 1 30 100K 1
		umount mnt
		imgstore save -q fs.img "$type.img.zst" >/dev/null
		cp --sparse=always fs.img twin.img
		mount -o loop twin.img mnt
		rm -r mnt/0
		before=$(fingerprint fs.img)
		if ! fragstat --files --json fs.img >raw.json 2>stderr; then
			assert_grep 'with its UUID is mounted' stderr
			skip "this kernel cannot mount $type twins"
		fi
		assert_json raw.json '.files.count == 30'
		TMPDIR=$PWD fragstat --files --json "$type.img.zst" >stored.json
		assert_same_json .files stored.json raw.json
		assert_eq "$(fingerprint fs.img)" "$before" "the $type image"
		umount mnt
		rm fs.img twin.img
	done
	assert_eq "$(find . -name 'agekit.*')" "" "what is left"
}

test_several_can_read_one_device_at_once() {
	local loop reader readers=()
	new_fs ext4 fs.img
	churn mnt 1 200 50K 0
	umount mnt
	loop=$(attach_loop fs.img)
	for reader in 1 2 3 4 5 6; do
		fragstat --files --json "$loop" >"$reader.json" &
		readers+=($!)
	done
	for reader in "${!readers[@]}"; do
		wait "${readers[reader]}"
		assert_json "$((reader + 1)).json" '.files.count == 200'
	done
}

run_tests "$@"
