#include "lib/dev/stack/storage.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/array.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/dm_table.h"
#include "lib/dev/stack/hardware.h"
#include "lib/dev/stack/loop_file.h"

#define MAX_PLACES 65536
#define EVERYTHING ((struct extent){ 0, INT64_MAX })

static void digest(struct storage *storage, uint64_t value)
{
	storage->digest = XXH64(&value, sizeof(value), storage->digest);
}

static int add(struct storage *storage, struct place place, struct error *err)
{
	if (storage->count == MAX_PLACES)
		return error_set(err, E2BIG, "%s: lies in more than %d pieces",
				 disk_path(storage->places[0].devno).text, MAX_PLACES);
	if (array_reserve(storage->places, storage->capacity, storage->count + 1, err))
		return -1;
	storage->places[storage->count++] = place;
	digest(storage, place.devno);
	digest(storage, place.inode);
	digest(storage, place.range.start_bytes);
	digest(storage, place.range.end_bytes);
	return 0;
}

/* Where @upper lies on @devno, if it starts @offset_bytes into that. */
static struct place beneath(const struct place *upper, dev_t devno, uint64_t offset_bytes)
{
	return (struct place){
		.devno = devno,
		.range = { upper->range.start_bytes + offset_bytes,
			   upper->range.end_bytes + offset_bytes },
		.reach = upper->reach,
		.above = upper->devno,
	};
}

static int add_segments(struct storage *storage, const struct place *upper,
			const struct dm_table *table, struct error *err)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct dm_segment *segment = &table->segments[i];
		struct place part = *upper;

		part.range.start_bytes =
			max_u64(part.range.start_bytes, segment->range.start_bytes);
		part.range.end_bytes = min_u64(part.range.end_bytes, segment->range.end_bytes);
		part.reach = part.reach == REACH_DIRECT ? REACH_LINEAR : part.reach;
		if (part.range.start_bytes < part.range.end_bytes &&
		    add(storage,
			beneath(&part, segment->onto,
				segment->onto_bytes - segment->range.start_bytes),
			err))
			return -1;
	}
	return 0;
}

static int add_members(struct storage *storage, const struct place *upper, struct error *err)
{
	struct devno_list members = { 0 };
	int ret = sysfs_list(upper->devno, "slaves", &members, err);

	devno_list_for_each(member, &members) {
		const struct place place = { *member, .range = EVERYTHING, .reach = REACH_SOMEWHERE,
					     .above = upper->devno };

		ret = ret ? ret : add(storage, place, err);
	}
	devno_list_free(&members);
	return ret;
}

static int add_mapped(struct storage *storage, const struct place *upper, struct error *err)
{
	struct dm_table table;
	const bool is_linear = dm_table_read(&table, upper->devno, err) == 0 && table.is_linear;
	const int ret = is_linear ? add_segments(storage, upper, &table, err) :
				    add_members(storage, upper, err);

	storage->has_copies |= table.has_copies;
	digest(storage, table.digest);
	dm_table_free(&table);
	return ret;
}

static int add_file(struct storage *storage, const struct place *upper,
		    const struct loop_file *file, struct error *err)
{
	struct place place = beneath(upper, file->devno, file->offset_bytes);

	place.inode = file->inode;
	if (file->is_known)
		return add(storage, place, err);
	storage->unknown_loop = upper->devno;
	return 0;
}

/* Adds the level directly beneath the place at @index. */
static int descend(struct storage *storage, size_t index, struct error *err)
{
	struct place *place = &storage->places[index], upper;
	struct placement placement;
	struct loop_file file = { 0 };
	uint64_t number;

	if (sysfs_read_number(place->devno, "size", &number, err) ||
	    disk_locate(place->devno, &placement, err))
		return -1;
	place->range.end_bytes = min_u64(place->range.end_bytes, number * KERNEL_SECTOR_BYTES);
	upper = *place;
	if (placement.disk != upper.devno)
		return add(storage,
			   beneath(&upper, placement.disk,
				   placement.start_sector * KERNEL_SECTOR_BYTES),
			   err);
	/* Since Linux 5.15. It grows when a loop device gets another file, or a drive a medium. */
	if (sysfs_read_number(upper.devno, "diskseq", &number, err) == 0)
		digest(storage, number);
	if (loop_file_of(&file, upper.devno))
		return add_file(storage, &upper, &file, err);
	if (sysfs_exists(upper.devno, "dm"))
		return add_mapped(storage, &upper, err);
	storage->has_copies |= sysfs_says(upper.devno, "md/level", "raid") &&
			       !sysfs_says(upper.devno, "md/level", "raid0");
	place->identity = hardware_identity(upper.devno);
	return add_members(storage, &upper, err);
}

static int resolve(struct storage *storage, dev_t devno, uint64_t inode, struct error *err)
{
	*storage = (struct storage){ 0 };
	if (add(storage, (struct place){ devno, inode, .range = EVERYTHING }, err))
		return -1;
	for (size_t i = 0; i < storage->count; i++)
		if (!storage->places[i].inode && descend(storage, i, err))
			return -1;
	return 0;
}

int storage_of_device(struct storage *storage, dev_t devno, struct error *err)
{
	return resolve(storage, devno, 0, err);
}

int storage_of(struct storage *storage, const struct stat *st, struct error *err)
{
	return S_ISBLK(st->st_mode) ? resolve(storage, st->st_rdev, 0, err) :
				      resolve(storage, st->st_dev, max_u64(st->st_ino, 1), err);
}

void storage_free(struct storage *storage)
{
	free(storage->places);
	*storage = (struct storage){ 0 };
}

bool storage_includes(const struct storage *storage, dev_t devno)
{
	storage_for_each(place, storage)
		if (!place->inode && place->devno == devno)
			return true;
	return false;
}

static bool on_same_object(const struct place *a, const struct place *b)
{
	return a->devno == b->devno && a->inode == b->inode;
}

bool storage_is_first_on(const struct storage *storage, const struct place *place)
{
	const struct place *first = storage->places;

	while (!on_same_object(first, place))
		first++;
	return first == place;
}

static bool on_same_medium(const struct place *a, const struct place *b)
{
	return on_same_object(a, b) || (a->identity && a->identity == b->identity);
}

/* Volumes that share a pool or a member are kept apart by whoever mapped them. */
static bool places_overlap(const struct place *a, const struct place *b)
{
	const bool both_mapped = a->reach != REACH_DIRECT && b->reach != REACH_DIRECT;

	return on_same_medium(a, b) && a->range.start_bytes < b->range.end_bytes &&
	       b->range.start_bytes < a->range.end_bytes &&
	       !(both_mapped && (a->reach == REACH_SOMEWHERE || b->reach == REACH_SOMEWHERE));
}

static bool places_start_alike(const struct place *a, const struct place *b)
{
	return on_same_medium(a, b) && a->reach == REACH_DIRECT && b->reach == REACH_DIRECT &&
	       a->range.start_bytes == b->range.start_bytes;
}

typedef bool places_fn(const struct place *a, const struct place *b);

static bool any_pair(const struct storage *a, const struct storage *b, places_fn *holds)
{
	storage_for_each(place_a, a)
		storage_for_each(place_b, b)
			if (holds(place_a, place_b))
				return true;
	return false;
}

bool storage_overlaps(const struct storage *a, const struct storage *b)
{
	return any_pair(a, b, places_overlap);
}

static bool has_file(const struct storage *storage)
{
	storage_for_each(place, storage)
		if (place->inode)
			return true;
	return storage->unknown_loop;
}

int storage_visit_relatives(const struct storage *storage, relative_fn *fn, void *ctx,
			    struct error *err)
{
	const struct place *self = storage->places;
	struct devno_list all = { 0 };
	int ret = sysfs_list_all(&all, err);

	devno_list_for_each(devno, &all) {
		struct storage other;

		if (ret || (!self->inode && self->devno == *devno) ||
		    sysfs_says(*devno, "size", "0"))
			continue;
		/* Devices come and go. */
		if (storage_of_device(&other, *devno, err))
			ret = err->code == ENOENT || err->code == ENODEV ? 0 : -1;
		else if (storage_overlaps(storage, &other) ||
			 (other.unknown_loop && has_file(storage)))
			ret = fn(ctx, &other, err);
		storage_free(&other);
	}
	devno_list_free(&all);
	return ret;
}

/* What is known of a storage that cannot be followed to its end still counts. */
bool paths_start_alike(const char *a, const char *b)
{
	struct storage storage_a, storage_b;
	struct error ignored;
	struct stat st_a, st_b;
	bool found;

	if (stat(a, &st_a) || stat(b, &st_b))
		return false;
	storage_of(&storage_a, &st_a, &ignored);
	storage_of(&storage_b, &st_b, &ignored);
	found = any_pair(&storage_a, &storage_b, places_start_alike);
	storage_free(&storage_a);
	storage_free(&storage_b);
	return found;
}
