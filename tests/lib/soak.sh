# shellcheck shell=bash
# Seeded random workloads, with cmp as the judge after every round. Source it after rollback.sh.
# SOAK_ROUNDS says how many there are, and SOAK_SEED picks others. SOAK_TRACER names a tracer.

# make_soak_image TYPE SIZE: TYPE.zst, and TYPE.raw for the judge.
make_soak_image() {
	make_used_image "$1" "$2" "$1.zst"
	zstd -qd --sparse "$1.zst" -o "$1.raw"
}

# choose_way SEED IMAGE-PREFIX: sets $way to the start of a command line; seeds go through them all.
choose_way() {
	way=(rollback run --image "$2.zst")
	case $(($1 % 5)) in
	0) way+=(--cache 0) ;;
	1) way+=(--cache 1G) ;;
	2) way=(rollback run --image "$2.raw") ;;
	3) way+=(--scratch .) ;;
	4) way+=(--cache 2M) ;;
	esac
	(($1 % 7 != 3)) || way=("$WITHOUT_IO_URING" "${way[@]}")
}

# soak IMAGE-PREFIX DEVICE: which equals the image. Every round must be exact and need no scan.
soak() {
	local seed way options first=${SOAK_SEED:-1} rounds=${SOAK_ROUNDS:-3} traced=0
	for ((seed = first; seed < first + rounds; seed++)); do
		echo "seed $seed"
		options=(--mount-options "$( ((seed % 2)) && echo discard || echo nodiscard)")
		((seed % 3)) || options+=(--fstrim)
		choose_way "$seed" "$1"
		expect_status 0 "${way[@]}" --device "$2" --mount mnt --assume-restored \
			"${options[@]}" --tracer "${SOAK_TRACER:-auto}" --json -- "$CHURN" mnt "$seed" $((50 + seed * 37 % 400))
		assert_same "$2" "$1.raw"
		assert_no_grep '"tracer": "scan"|"dirty_bytes": 0,' stdout
		if grep -q '"complete": true' stdout; then traced=$((traced + 1)); else cat stderr; fi
	done
	note "${1##*/} on $2: $rounds rounds, all exact; $traced needed no scan; the last by $(sed -n 's/.*"tracer": "\(.*\)".*/\1/p' stdout)"
	assert_eq $traced "$rounds" "the rounds without a scan"
	check_fs "$2"
}
