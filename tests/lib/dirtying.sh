# shellcheck shell=bash
# The images and the workloads of rollback's benchmarks. Source it after bench.sh.
#
#   AGEKIT_BENCH_TEXT   a folder whose files give the text half of the data (/usr/include/linux)
#
# A workload dirties about $BYTES of the $SIZE bytes of $ROLLBACK_DEVICE, in places that $SEED picks.

# fill_aged_files DEVICE: half text, half random bytes.
fill_aged_files() {
	find "${AGEKIT_BENCH_TEXT:-/usr/include/linux}" -type f -print0 | sort -z | xargs -0 cat >text
	mkdir -p mnt
	mount "$1" mnt
	"$BUILD/tests/bench/imgstore/fill_files" mnt text
	umount mnt
}

# make_files_image SIZE FILE: an ext4, aged to 77% full.
make_files_image() {
	local device
	ager run --quiet --size "$1" --fullness 77% --pace fast -o "$2" >/dev/null 2>&1
	device=$(attach_loop "$2")
	fill_aged_files "$device"
	losetup --detach "$device"
}

# with_postgres COMMAND...: a server on mnt/db, which listens only on a socket in mnt/socket.
with_postgres() {
	local control status=0
	control=(runuser -u postgres -- "$(pg_config --bindir)/pg_ctl" --silent --wait -D "$PWD/mnt/db")
	"${control[@]}" start -l /dev/null -o "-c listen_addresses= -c unix_socket_directories=$PWD/mnt/socket \
		-c fsync=off -c autovacuum=off -c max_wal_size=256MB"
	PGHOST=$PWD/mnt/socket PGUSER=postgres "$@" || status=$?
	"${control[@]}" stop
	return $status
}

# make_pgbench_image SIZE FILE: an ext4 that pgbench's tables fill to about 60%.
make_pgbench_image() {
	local device
	truncate -s "$1" "$2"
	make_fs ext4 "$2" -E lazy_itable_init=0
	device=$(attach_loop "$2")
	mkdir -p mnt
	mount "$device" mnt
	install -d -o postgres -m 700 mnt/db mnt/socket
	runuser -u postgres -- "$(pg_config --bindir)/initdb" --no-sync -A trust -D "$PWD/mnt/db" >/dev/null
	with_postgres pgbench --quiet --initialize --init-steps dtGvp --scale $(($(size_of "$2") / 25 / 2 ** 20))
	umount mnt
	losetup --detach "$device"
}

# scatter BLOCK-SIZE
scatter() {
	fio --name=scatter --filename="$ROLLBACK_DEVICE" --rw=randwrite --bs="$1" --direct=1 --offset=1M \
		--ioengine=libaio --iodepth=32 --io_size="$BYTES" --randrepeat=0 --randseed="$SEED"
}

scattered_4k_workload() {
	scatter 4k
}

scattered_8k_workload() {
	scatter 8k
}

# Overwrites, copies and deletes files from all over the tree; the journal and inodes add the rest.
files_workload() {
	mount -o noinit_itable,noatime "$ROLLBACK_DEVICE" mnt
	"$BUILD/tests/system/lib/random_bytes" "$SEED" 1M >seed
	truncate -s 0 overwrite copy delete
	find mnt -type f -size +0 -size -$((BYTES / 40))c -printf '%b %p\n' | sort | shuf --random-source=seed |
		awk -v sectors=$((BYTES / 512)) '{ sum += $1 }
			sum < 0.55 * sectors { print $2 >"overwrite"; next }
			sum < 0.85 * sectors { print $2 >"copy"; next }
			++deleted <= sectors / 800 && deleted <= 100 { print $2 >"delete" }'
	mkdir mnt/new
	xargs -ra overwrite shred --exact --iterations=1
	xargs -ra copy cp --backup=numbered -t mnt/new
	xargs -ra delete rm
	umount mnt
}

# A transaction dirties a page of the table, one of the index, and their copies in the log, until
# the pages repeat and the log is recycled.
pgbench_workload() {
	mount -o noinit_itable,noatime "$ROLLBACK_DEVICE" mnt
	with_postgres pgbench --no-vacuum --client 2 --protocol prepared --random-seed "$SEED" \
		--transactions $((BYTES / 2 / (BYTES * 4 > SIZE ? 7000 : 28000)))
	umount mnt
}
export BUILD
export -f with_postgres scatter scattered_4k_workload scattered_8k_workload files_workload pgbench_workload
