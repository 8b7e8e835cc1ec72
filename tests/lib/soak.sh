# shellcheck shell=bash
# Seeded random file systems and workloads, with cmp and fsck as the judges after every round. Source
# it after rollback.sh. SOAK_ROUNDS says how many rounds there are, SOAK_SEED is the first one's
# seed, and SOAK_TRACER names a tracer.
# shellcheck source=mkfs_options.sh
source "$ROOT/tests/lib/mkfs_options.sh"

declare -rA SOAK_SIZES=([ext4]=64M [xfs]=96M [btrfs]=320M)
# With these, mkfs.xfs makes a small one. The judges read all of it.
export TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1

# sh -c "$SOAK_WORK" - SEED: checks the files that the image should have, then changes them.
# shellcheck disable=SC2016 # that shell expands it
readonly SOAK_WORK='set -e; cd mnt
	[ ! -e sums ] || cksum f* d*/* | cmp - sums
	"$CHURN" . "$1" $((50 + $1 * 37 % 300))
	mkdir -p "d$1"
	echo tiny >"d$1/tiny"
	seq 20000 >"d$1/text"
	cp --reflink=auto "d$1/text" "d$1/clone"
	sync "d$1/clone"'
# sh -c "$SOAK_SUMS", with $ROLLBACK_DEVICE set: notes those files. It reads them from a new mount,
# since with data=journal, Linux 7.2 can keep other contents in its cache than it writes.
# shellcheck disable=SC2016 # that shell expands it
readonly SOAK_SUMS='umount mnt && mount "$ROLLBACK_DEVICE" mnt && cd mnt && cksum f* d*/* >sums'

# try_image NAME TYPE SEED SECTOR-BYTES: NAME.raw and NAME.zst, unless mkfs or mount refuses the draw.
try_image() {
	local device
	draw_format "$2"
	rm -f "$1.raw" "$1.zst"
	truncate -s "${SOAK_SIZES[$2]}" "$1.raw"
	device=$(attach_loop "$1.raw" --sector-size "$4")
	if make_fs "$2" "$device" "${format[@]}" 2>/dev/null && mount -o "$mount_options" "$device" mnt 2>/dev/null; then
		echo "mkfs.$2 ${format[*]}; mount -o $mount_options; sectors of $4"
		sh -c "$SOAK_WORK" - "$3"
		ROLLBACK_DEVICE=$device sh -c "$SOAK_SUMS"
		umount mnt
		imgstore save --quiet "$device" "$1.zst" >/dev/null
	fi
	losetup --detach "$device"
	[[ ! -e $1.zst ]] || zstd -qdf --sparse "$1.zst" -o "$1.raw"
}

# draw_images TYPE SEED SECTOR-BYTES NAME...: each has its own format, and all take $mount_options.
draw_images() {
	local name tries=0
	rm -f ./*.zst
	for name in "${@:4}"; do
		until [[ -e $name.zst ]]; do
			((tries++ < 100)) || fail "no draw could be made and mounted"
			[[ $name != "$4" ]] || draw_mount_options "$1"
			try_image "$name" "$1" $(($2 + 1000 * tries)) "$3"
		done
	done
}

# draw_way: sets $launcher, $suffix and $options, for one of the ways that the undo can take.
draw_way() {
	local caches=('--cache 0' '--cache 1G' '' '--scratch .' '--cache 2M')
	launcher=() suffix=zst
	draw 5
	read -ra options <<<"${caches[drawn]}"
	((${#options[@]})) || suffix=raw
	draw 7
	((drawn)) || launcher=("$WITHOUT_IO_URING")
	draw 3
	((drawn)) || options+=(--fstrim)
}

# soak_round TYPE SEED [DEVICE]: the seed picks run, compare or --save in turn.
soak_round() {
	local type=$1 seed=$2 device=${3:-} sector_bytes held=a names=(a) command
	seed_draws "$seed"
	draw 4
	if [[ $device ]]; then sector_bytes=$(blockdev --getss "$device"); else sector_bytes=$((drawn ? 512 : 4096)); fi
	((seed % 3 != 1)) || names+=(b)
	draw_images "$type" "$seed" "$sector_bytes" "${names[@]}"
	draw_way
	[[ $device ]] || device=$(new_loop "${SOAK_SIZES[$type]}" --sector-size "$sector_bytes")
	case $((seed % 3)) in
	0) command=(run --image "a.$suffix" --repeat 2) ;;
	1) command=(compare --image "a=a.$suffix" --image "b=b.$suffix" --repeat 2 --seed "$seed") ;;
	2) command=(run --image "a.$suffix" --save saved.zst --conclude "$SOAK_SUMS") held=saved ;;
	esac
	echo "rollback ${command[*]} ${options[*]}"
	expect_status 0 "${launcher[@]}" rollback "${command[@]}" "${options[@]}" --device "$device" --force --mount mnt \
		--mount-options "$mount_options" --tracer "${SOAK_TRACER:-auto}" --json -- sh -c "$SOAK_WORK" - "$seed"
	assert_json stdout '(.runs // [.images[].runs[]])[] | .complete and .tracer != "scan" and .dirty_bytes > 0'
	[[ ${command[0]} != compare ]] || held=$(jq -r .device_holds stdout)
	[[ $held != saved ]] || zstd -qdf --sparse saved.zst -o saved.raw
	assert_same "$device" "$held.raw"
	[[ $held != saved ]] || assert_holds_its_files saved.raw
	[[ $3 ]] || { losetup --detach "$device" && rm loop.*; }
}

assert_holds_its_files() {
	check_fs "$1"
	mount -o loop,ro "$1" mnt
	(cd mnt && cksum f* d*/* | cmp - sums)
	umount mnt
}

# soak TYPES [DEVICE]: three rounds of each type in turn. Every round must be exact and need no scan.
soak() {
	local seed types first=${SOAK_SEED:-1} rounds=${SOAK_ROUNDS:-3}
	read -ra types <<<"$1"
	mkdir -p mnt
	for ((seed = first; seed < first + rounds; seed++)); do
		echo "seed $seed"
		soak_round "${types[(seed - 1) / 3 % ${#types[@]}]}" "$seed" "${2:-}"
	done | tee draws
	note "$1 on ${2:-loop devices}: $rounds rounds, all exact, none scanned;" \
		"$(grep '^mkfs' draws | sort -u | wc -l) formats and mounts"
}
