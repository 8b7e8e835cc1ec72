#include "rollback/dirty/witness.h"

#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/locks.h"
#include "lib/dev/stack/counters.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/hardware.h"
#include "lib/dev/stack/loop_file.h"
#include "lib/dev/stack/storage.h"

/* Every reader of JSON keeps this many bits of a number. */
#define VALUE_MASK ((UINT64_C(1) << 48) - 1)
#define ARRAY_NOTE_MS 150
#define ARRAY_PATIENCE_SECONDS 2.0

struct hearing {
	struct storage storage;
	enum witness_scope scope;
	struct witnesses now;
	const struct witnesses *before; /* or NULL */
	struct dirty_set *dirty;
};

/* Beyond the limit they all share the last value, which is compared at the end. */
static void testify(struct hearing *hearing, uint64_t who, uint64_t value, const char *name,
		    const char *change)
{
	struct witnesses *now = &hearing->now;
	const size_t index = now->count < MAX_WITNESSES ? now->count++ : MAX_WITNESSES - 1;
	const uint64_t facts[] = { now->values[index], who, value };

	now->values[index] = XXH64(facts, sizeof(facts), 0) & VALUE_MASK;
	if (hearing->before && index < MAX_WITNESSES - 1 && index < hearing->before->count &&
	    now->values[index] != hearing->before->values[index])
		dirty_doubt(hearing->dirty, "%s%s", name, change);
}

static int hear_mapping(struct hearing *hearing, struct error *err)
{
	const dev_t devno = hearing->storage.places[0].devno;
	uint64_t digest = hearing->storage.digest;

	storage_for_each(place, &hearing->storage) {
		struct hardware hardware;

		if (!place->identity)
			continue;
		if (hardware_of(&hardware, place->devno, err))
			return -1;
		digest = XXH64(hardware.controllers, sizeof(hardware.controllers), digest);
		for (size_t i = 0; i < hardware.nr_paths; i++)
			digest = XXH64(&hardware.paths[i].devno, sizeof(dev_t), digest);
	}
	testify(hearing, devno, digest, disk_path(devno).text,
		" has changed its size, its paths or what it lies on");
	return 0;
}

static int hear_drive(struct hearing *hearing, dev_t devno, struct error *err)
{
	uint64_t number;

	if (hearing->scope != WITNESS_ALL || sysfs_exists(devno, "partition"))
		return 0;
	if (counters_passthrough(devno, &number, err))
		return -1;
	testify(hearing, devno, number, disk_path(devno).text,
		" may have been sent a passthrough command");
	return 0;
}

/* What lies on top of the device writes through it, and what lies beneath is heard apart. */
static int hear_relative(void *ctx, const struct storage *relative, struct error *err)
{
	struct hearing *hearing = ctx;
	const dev_t devno = relative->places[0].devno;
	uint64_t nr_sectors;
	int fd;

	if (storage_includes(relative, hearing->storage.places[0].devno) ||
	    storage_includes(&hearing->storage, devno) || sysfs_says(devno, "ro", "1"))
		return 0;
	fd = disk_open(devno, O_RDONLY);
	if (fd >= 0)
		fsync(fd);
	fd_close(&fd);
	if (counters_changed_sectors(devno, &nr_sectors, err))
		return -1;
	testify(hearing, devno, nr_sectors, disk_path(devno).text,
		" reaches the same bytes, and was written to");
	return relative->places[0].identity ? hear_drive(hearing, devno, err) : 0;
}

/* A write in the same tick of the clock would leave the same time, so that tick is waited out. */
static void outwait(const struct timespec *changed)
{
	const double deadline = clock_seconds() + 2;
	struct timespec now;

	do {
		clock_sleep_ms(1);
		clock_gettime(CLOCK_REALTIME_COARSE, &now);
	} while (now.tv_sec == changed->tv_sec &&
		 (!changed->tv_nsec || now.tv_nsec <= changed->tv_nsec) &&
		 clock_seconds() < deadline);
}

static int hear_file(struct hearing *hearing, const struct place *place, struct error *err)
{
	enum file_sight sight = FILE_HIDDEN;
	struct loop_file file = { 0 };
	char path[PATH_MAX];
	struct stat st;

	if (loop_file_of(&file, place->above))
		sight = loop_file_find(&file, SEARCH_THOROUGH, path);
	if (sight == FILE_OUT_OF_REACH)
		return 0;
	if (sight != FILE_FOUND || stat(path, &st))
		return error_set(err, ENOENT, "%.900s, beneath the device, cannot be found",
				 file.hint);
	testify(hearing, place->inode,
		(uint64_t)st.st_ctim.tv_sec * 1000000000U + (uint64_t)st.st_ctim.tv_nsec, file.hint,
		", beneath the device, has changed");
	if (!hearing->before)
		outwait(&st.st_ctim);
	return 0;
}

/* Where other users' writes cannot be told from direct ones, they all count. */
static int hear_layer(struct hearing *hearing, dev_t devno, struct error *err)
{
	uint64_t nr_sectors;
	const bool direct = counters_direct_sectors(devno, &nr_sectors, err) == 0;

	if (!direct && counters_changed_sectors(devno, &nr_sectors, err))
		return -1;
	testify(hearing, direct, nr_sectors, disk_path(devno).text,
		", beneath the device, was written to");
	return 0;
}

static int hear_beneath(struct hearing *hearing, struct error *err)
{
	storage_for_each(place, &hearing->storage) {
		if (!storage_is_first_on(&hearing->storage, place))
			continue;
		if (place->inode ? hear_file(hearing, place, err) :
				   (place->above && hear_layer(hearing, place->devno, err)) ||
					   hear_drive(hearing, place->devno, err))
			return -1;
	}
	return 0;
}

static int hear(struct hearing *hearing, dev_t devno, struct error *err)
{
	const bool failed = storage_of_device(&hearing->storage, devno, err) ||
			    hear_mapping(hearing, err) ||
			    (hearing->scope == WITNESS_ALL && hear_beneath(hearing, err)) ||
			    storage_visit_relatives(&hearing->storage, hear_relative, hearing, err);

	storage_free(&hearing->storage);
	return failed ? -1 : 0;
}

int witnesses_take(struct witnesses *witnesses, dev_t devno, enum witness_scope scope,
		   struct error *err)
{
	struct hearing hearing = { .scope = scope };
	const int ret = hear(&hearing, devno, err);

	*witnesses = ret ? (struct witnesses){ 0 } : hearing.now;
	return ret;
}

void witnesses_check(const struct witnesses *before, dev_t devno, enum witness_scope scope,
		     struct dirty_set *dirty)
{
	struct hearing hearing = { .scope = scope, .before = before, .dirty = dirty };
	struct error err;

	if (hear(&hearing, devno, &err))
		dirty_doubt(dirty, "%s", err.text);
	else if (memcmp(before, &hearing.now, sizeof(*before)) != 0)
		dirty_doubt(dirty, "what reaches the same bytes as %s has changed",
			    disk_path(devno).text);
	if (hearing.now.values[0] != before->values[0] || hearing.now.count != before->count)
		dirty->remedies |= REMEDY_REOPEN;
}

/* A mirror notes on its members that it is clean, a moment after the last write. */
static void await_clean_array(dev_t devno)
{
	const double deadline = clock_seconds() + ARRAY_PATIENCE_SECONDS;

	while ((sysfs_says(devno, "md/array_state", "active") ||
		sysfs_says(devno, "md/array_state", "write-pending")) &&
	       !sysfs_says(devno, "md/array_state", "active-idle") && clock_seconds() < deadline)
		clock_sleep_ms(10);
	/* It calls itself clean before it has written that down, and nothing shows when it has. */
	if (sysfs_exists(devno, "md/sync_action"))
		clock_sleep_ms(ARRAY_NOTE_MS);
}

void witnesses_settle(dev_t devno)
{
	struct storage storage;
	struct error ignored;

	storage_of_device(&storage, devno, &ignored);
	storage_for_each(place, &storage) {
		if (place->inode || !storage_is_first_on(&storage, place))
			continue;
		await_clean_array(place->devno);
		if (sysfs_exists(place->devno, "device/iodone_cnt"))
			locks_await_udev(place->devno);
	}
	storage_free(&storage);
}
