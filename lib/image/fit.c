#include "lib/image/fit.h"

#include <inttypes.h>

#include "lib/image/disk_record.h"
#include "lib/image/format/header.h"
#include "lib/image/length.h"
#include "lib/image/opened.h"
#include "lib/image/provenance.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

const struct disk_table *image_table(const struct image *image, struct error *why_not)
{
	if (image->has_table && !image->partition)
		return &image->table;
	if (why_not)
		*why_not = image->no_table;
	return NULL;
}

const struct disk_table *image_partitions(const struct image *image, struct error *why_not)
{
	return image_table_warning(image) && !image->partition ? &image->table :
								 image_table(image, why_not);
}

const struct disk_partition *image_find_partition(const struct image *image, uint32_t number,
						  struct error *err)
{
	const struct image_facts *facts = &image->facts;
	const struct disk_table *table = image_partitions(image, err);
	const struct disk_partition *partition =
		table ? disk_table_find(table, number, facts->name, err) : NULL;

	if (!partition || disk_partition_check(partition, facts->name, facts->original_bytes, err))
		return NULL;
	return partition;
}

const struct disk_partition *image_partition(const struct image *image)
{
	return image->partition;
}

static int settle(struct image *image, struct error *err)
{
	struct image_facts *facts = &image->facts;

	if (shape_settle(&image->shape, image->whole, image_whole_gaps(image), facts->name, err))
		return -1;
	facts->size_bytes = facts->size_is_known ?
				    image->shape.size_bytes :
				    min_u64(facts->size_bytes, image->shape.size_bytes);
	facts->gpt_is_moved = image->shape.move.backup.end_bytes;
	return 0;
}

/* In a pipe, this is all that is known of the chosen partition before it passes by. */
static struct json_object *recorded_entry(const struct image *image)
{
	return disk_record_entry(json_member(image_provenance(image), DISK_RECORD_KEY),
				 (size_t)(image->partition - image->table.partitions));
}

int image_choose_partition(struct image *image, uint32_t number, struct error *err)
{
	struct image_facts *facts = &image->facts;

	if (!number)
		return 0;
	image->partition = image_find_partition(image, number, err);
	if (!image->partition)
		return -1;
	image->partition_name = disk_partition_name(facts->name, number);
	facts->name = image->partition_name.text;
	image->shape.body = image->partition->place;
	if (settle(image, err))
		return -1;
	if (image->whole)
		return probe_source(image_source(image), &facts->probe, err);
	provenance_to_probe(recorded_entry(image), &facts->probe);
	return 0;
}

/* A table counts in sectors, and so means something else on a device with others. */
static const struct disk_table *table_for(const struct image *image, const struct device *dev)
{
	const struct disk_table *table = image_table(image, NULL);

	return table && (!dev->is_block || dev->sector_bytes == table->sector_bytes) ? table : NULL;
}

/* A journal that awaits recovery may make the file system larger than its superblock says. */
static bool is_in_doubt(struct block_source *src)
{
	struct error ignored;
	struct fs *fs = NULL;
	const bool is = fs_open(&fs, src, &ignored) == 0 && *fs->doubt;

	fs_close(fs);
	return is;
}

/* Where the file system ends; or 0 if that cannot be told. */
static int find_end_of_fs(struct image *image, uint64_t *end_bytes, struct error *err)
{
	struct block_source *src;
	struct error ignored;

	*end_bytes = 0;
	if (!image->facts.probe.is_file_system)
		return 0;
	if (image->partition && !image->whole) {
		json_get_u64(recorded_entry(image), "fs_size", end_bytes, &ignored);
		return 0;
	}
	if (image_glimpse(image, &src, err))
		return -1;
	if (!image->whole || !is_in_doubt(src))
		*end_bytes = fs_stated_size(src);
	return 0;
}

static struct size_text {
	char text[64];
} exactly(uint64_t bytes)
{
	struct size_text out;

	snprintf(out.text, sizeof(out.text), "%s (%" PRIu64 " bytes)", format_size(bytes).text,
		 bytes);
	return out;
}

static int refuse(const struct image *image, const struct device *dev, uint64_t least_bytes,
		  struct error *err)
{
	const struct disk_table *table = table_for(image, dev);
	const struct image_facts *facts = &image->facts;
	const struct partition_numbers alone = table ? disk_table_numbers(table, dev->size_bytes) :
						       (struct partition_numbers){ "" };
	char advice[400] = "all of it must fit, as it cannot be told where its contents end";

	if (least_bytes)
		snprintf(advice, sizeof(advice), "its %s would fit in %s%s%s",
			 table ? "partitions" : "file system", exactly(least_bytes).text,
			 *alone.text ?
				 ", and each of these alone, by imgstore restore --partition: " :
				 "",
			 alone.text);
	return error_set(err, ENOSPC, "%s: is too small: it has %s, and %s has %s%s; %s", dev->path,
			 exactly(dev->size_bytes).text, facts->name,
			 facts->size_is_known ? "" : "at least ", exactly(facts->size_bytes).text,
			 advice);
}

/* For a device that takes the first @size_bytes of the image, or more than all of it. */
static int reshape(struct image *image, const struct disk_table *table, uint64_t size_bytes,
		   struct error *err)
{
	const uint64_t most_bytes =
		image->facts.size_is_known ? image->facts.size_bytes : UINT64_MAX;
	struct shape *shape = &image->shape;
	struct block_source *src;

	if (table && table->is_gpt) {
		if (image_glimpse(image, &src, err) ||
		    gpt_move_plan(&shape->move, src, table->sector_bytes, size_bytes, err))
			return -1;
		if (shape->move.backup.end_bytes)
			size_bytes = shape->move.backup.start_bytes;
		if (shape->move.backup.end_bytes > most_bytes)
			size_bytes = min_u64(size_bytes, most_bytes);
		/* Only a forged record can have led to this. */
		if (size_bytes < shape->move.head.end_bytes || size_bytes > most_bytes)
			return error_set(err, EBADMSG,
					 "%s: its GPT is not as its header describes it",
					 image->facts.name);
	}
	shape->body.end_bytes = shape->body.start_bytes + size_bytes;
	return settle(image, err);
}

static bool is_longer_by_a_sector(const struct device *dev, const struct image *image,
				  const struct disk_table *table)
{
	return dev->size_bytes / table->sector_bytes >
	       image->facts.original_bytes / table->sector_bytes;
}

/*
 * Linux ignores a GPT that describes more than the disk has. So one whose backup is cut off, or has
 * yet to come through a pipe, is written anew for a device that has room for all its partitions.
 */
static int fit_first_gpt(struct image *image, const struct device *dev, struct error *err)
{
	const struct image_facts *facts = &image->facts;
	struct disk_table table;
	struct block_source *src;
	struct error ignored;

	/* Restoring to a file gives it the image's size, and the image's bytes. */
	if (image->has_table || is_shaped(image) || !*facts->probe.partition_table ||
	    (!dev->is_block && dev->size_bytes == facts->size_bytes))
		return 0;
	if (image_glimpse(image, &src, err))
		return -1;
	if (disk_table_read_leniently(&table, src, &ignored) || !table.is_gpt ||
	    table.is_beside_superblock || !table.count || table.disk_bytes <= dev->size_bytes ||
	    table.least_bytes > dev->size_bytes ||
	    (dev->is_block ? dev->sector_bytes != table.sector_bytes : !facts->size_is_known))
		return 0;
	disk_table_for_each(p, &table)
		image->shape.least_bytes = max_u64(image->shape.least_bytes, p->place.end_bytes);
	if (facts->size_is_known && facts->size_bytes < image->shape.least_bytes)
		return 0;
	return reshape(image, &table, dev->size_bytes, err) ? -1 : 1;
}

static int fit_by_size(struct image *image, const struct device *dev, struct error *err)
{
	const struct disk_table *table = table_for(image, dev);
	const struct image_facts *facts = &image->facts;
	const bool is_too_long = facts->size_bytes > dev->size_bytes;
	uint64_t least_bytes = table ? table->least_bytes : 0;

	if (facts->size_is_known && !is_too_long) {
		if (is_shaped(image) || facts->version < IMAGE_VERSION_OF_DISKS || !table ||
		    !table->is_gpt || !is_longer_by_a_sector(dev, image, table))
			return 0;
		return reshape(image, table, dev->size_bytes, err);
	}
	if (!table && find_end_of_fs(image, &least_bytes, err))
		return -1;
	if (least_bytes && least_bytes <= dev->size_bytes)
		return reshape(image, table, dev->size_bytes, err);
	/* One in a pipe may yet turn out short enough. */
	return is_too_long || least_bytes ? refuse(image, dev, least_bytes, err) : 0;
}

int image_fit(struct image *image, const struct device *dev, struct error *err)
{
	int ret = image_check_complete(image, err);

	if (!ret)
		ret = fit_first_gpt(image, dev, err);
	return ret ? (ret < 0 ? -1 : 0) : fit_by_size(image, dev, err);
}

struct fit_text image_describe_fit(const struct image *image, const struct device *dev)
{
	const struct disk_table *table = table_for(image, dev);
	const struct image_facts *facts = &image->facts;
	const uint64_t full_bytes =
		image->partition ? extent_bytes(&image->partition->place) : facts->original_bytes;
	struct fit_text out = { "" };

	if (facts->size_bytes < full_bytes)
		snprintf(out.text, sizeof(out.text),
			 "%s ends %s before %s does, but after its %s; the rest is left out%s",
			 dev->path, format_size(full_bytes - facts->size_bytes).text, facts->name,
			 table || facts->gpt_is_moved ? "last partition" : "file system",
			 facts->gpt_is_moved ? ", and the backup GPT belongs at its end" : "");
	else if (facts->gpt_is_moved && !table)
		snprintf(
			out.text, sizeof(out.text),
			"%s ends before its backup GPT, so the GPT is adapted to %s, with a backup at its end",
			facts->name, dev->path);
	else if (facts->gpt_is_moved)
		snprintf(out.text, sizeof(out.text),
			 "%s is larger than %s, so the backup GPT belongs at its end", dev->path,
			 facts->name);
	else if (table && table->is_gpt && is_longer_by_a_sector(dev, image, table))
		snprintf(
			out.text, sizeof(out.text),
			"%s is larger than %s, which is taken byte for byte, so the backup GPT is not at its end; imgstore save makes an image that adapts",
			dev->path, facts->name);
	return out;
}

int image_add_extents(const struct image *image, struct extent_set *extents, struct error *err)
{
	const struct shape *shape = &image->shape;
	const struct extent backup = shape->move.backup;

	if (!backup.end_bytes)
		return extent_set_add(extents, 0, image->facts.size_bytes, err);
	if (extent_set_add(extents, 0, extent_bytes(&shape->body), err))
		return -1;
	return extent_set_add(extents, backup.start_bytes, extent_bytes(&backup), err);
}

int image_add_changes(const struct image *image, struct extent_set *changes, struct error *err)
{
	const struct gpt_move *move = &image->shape.move;
	const struct extent places[] = { move->head, move->stale, move->backup };

	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		if (extent_set_add(changes, places[i].start_bytes, extent_bytes(&places[i]), err))
			return -1;
	return 0;
}

bool image_is_unchanged(const struct image *image, struct extent range)
{
	return !is_shaped(image) || shape_leaves(&image->shape, range);
}
