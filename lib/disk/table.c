#include "lib/disk/table.h"

#include <inttypes.h>

#include "lib/dev/probe.h"
#include "lib/dev/slice.h"
#include "lib/disk/gpt.h"
#include "lib/disk/mbr.h"

#define FIRST_LOGICAL 5
#define LARGEST_SECTOR_BYTES 4096U

static int is_disk_that(const struct block_source *src, const char *what, struct error *err)
{
	return error_set(err, ENOTSUP, "%s: is a partitioned disk that %s", src->name, what);
}

/* The size of sector by which the second one starts a GPT, or 0. */
static uint32_t find_gpt(struct block_source *src, uint32_t likely_bytes)
{
	if (gpt_is_marked(src, likely_bytes))
		return likely_bytes;
	for (uint32_t bytes = MBR_BYTES; bytes <= LARGEST_SECTOR_BYTES; bytes *= 2)
		if (gpt_is_marked(src, bytes))
			return bytes;
	return 0;
}

static int identify(struct disk_table *table, struct block_source *src, bool is_lenient,
		    struct error *err)
{
	static const char *const known[] = { "dos", "gpt", "PMBR", NULL };
	const struct device *dev = src->device;
	uint8_t mbr[MBR_BYTES];
	uint32_t gpt_bytes;
	struct probe probe;

	if (probe_source(src, &probe, err))
		return -1;
	if (!*probe.partition_table)
		return error_set(err, ENOENT, "%s: has no partition table: it holds %s", src->name,
				 probe_describe(&probe).text);
	if (!starts_with_any(probe.partition_table, known))
		return is_disk_that(src, "has neither a GPT nor an MBR", err);
	/* As a mirror's member has, or an ISO image; either may be the one in use. */
	table->is_beside_superblock = *probe.type;
	if (*probe.type && !is_lenient)
		return error_set(err, ENOTSUP,
				 "%s: is a partitioned disk that holds %s as well as its %s table",
				 src->name, probe_describe(&probe).text, probe.partition_table);
	if (source_read(src, mbr, sizeof(mbr), 0, err))
		return -1;
	table->is_gpt = mbr_find_protective(mbr);
	table->sector_bytes = dev && dev->is_block ? dev->sector_bytes : MBR_BYTES;
	gpt_bytes = find_gpt(src, table->sector_bytes);
	if (gpt_bytes)
		table->sector_bytes = gpt_bytes;
	if (is_lenient)
		return 0;
	if (table->is_gpt && mbr_count_entries(mbr) > 1)
		return is_disk_that(src, "has a hybrid of a GPT and an MBR", err);
	if (!table->is_gpt && (gpt_bytes || strcmp(probe.partition_table, "dos") != 0))
		return is_disk_that(src, "has a GPT without its protective MBR", err);
	return 0;
}

static int refuse_partition(const struct draft *draft, const struct disk_partition *partition,
			    const char *fault, struct error *err)
{
	char detail[80];

	snprintf(detail, sizeof(detail), "partition %" PRIu32 " %s", partition->number, fault);
	return draft_damaged(draft, detail, err);
}

static void describe(struct disk_partition *partition, struct fdisk_partition *entry)
{
	const struct fdisk_parttype *type = fdisk_partition_get_type(entry);
	const char *name = fdisk_partition_get_name(entry);

	*partition = (struct disk_partition){
		.number = (uint32_t)fdisk_partition_get_partno(entry) + 1,
		.is_extended = fdisk_partition_is_container(entry),
	};
	if (type && fdisk_parttype_get_string(type))
		snprintf(partition->type, sizeof(partition->type), "%s",
			 fdisk_parttype_get_string(type));
	else if (type)
		snprintf(partition->type, sizeof(partition->type), "%x",
			 fdisk_parttype_get_code(type));
	snprintf(partition->name, sizeof(partition->name), "%s", name ? name : "");
}

static int add_partition(struct disk_table *table, const struct draft *draft,
			 struct fdisk_partition *entry, struct error *err)
{
	const uint64_t start = fdisk_partition_get_start(entry);
	const uint64_t length = fdisk_partition_get_size(entry), unit = table->sector_bytes;
	struct disk_partition *partition = &table->partitions[table->count];

	if (table->count == DISK_MAX_PARTITIONS)
		return is_disk_that(draft->src, "has more partitions than the limit of 128", err);
	describe(partition, entry);
	if (!length && draft->is_lenient)
		return 0;
	if (!length ||
	    !range_fits(start, length,
			(draft->is_lenient ? DRAFT_MAX_BYTES : draft->src->size_bytes) / unit))
		return refuse_partition(draft, partition, "does not lie within the disk", err);
	partition->place = (struct extent){ start * unit, (start + length) * unit };
	table->count++;
	return 0;
}

static int list_partitions(struct disk_table *table, const struct draft *draft, struct error *err)
{
	struct fdisk_table *entries = NULL;
	int ret = 0;

	if (*draft->complaint && !draft->is_lenient)
		return draft_damaged(draft, draft->complaint, err);
	if (fdisk_get_partitions(draft->fdisk, &entries))
		ret = draft_damaged(draft, "libfdisk cannot list it", err);
	for (size_t i = 0; !ret && i < fdisk_table_get_nents(entries); i++)
		ret = add_partition(table, draft, fdisk_table_get_partition(entries, i), err);
	fdisk_unref_table(entries);
	return ret;
}

static bool lies_within(struct extent inner, struct extent outer)
{
	return outer.start_bytes <= inner.start_bytes && inner.end_bytes <= outer.end_bytes;
}

/* @a is the earlier of the two in the table. */
static bool collide(const struct disk_partition *a, const struct disk_partition *b)
{
	if (a->is_extended && b->number >= FIRST_LOGICAL)
		return !lies_within(b->place, a->place);
	return a->place.start_bytes < b->place.end_bytes &&
	       b->place.start_bytes < a->place.end_bytes;
}

/* Otherwise what is free to one file system might be in use by another, or by the table. */
static int check_apart(const struct disk_table *table, const struct draft *draft,
		       struct extent usable, struct error *err)
{
	disk_table_for_each(p, table) {
		char fault[40];

		if (!lies_within(p->place, usable) ||
		    (!p->is_extended && extent_set_overlaps(&draft->taken, p->place.start_bytes,
							    extent_bytes(&p->place))))
			return refuse_partition(draft, p, "overlaps the table", err);
		for (const struct disk_partition *before = table->partitions; before < p;
		     before++) {
			if (!collide(before, p))
				continue;
			snprintf(fault, sizeof(fault), "overlaps partition %" PRIu32,
				 before->number);
			return refuse_partition(draft, p, fault, err);
		}
	}
	return 0;
}

static int read_draft(struct disk_table *table, struct draft *draft, struct error *err)
{
	struct gpt_bounds bounds = { .usable = { 0, draft->src->size_bytes } };

	table->records_end_bytes = 0;
	if ((table->is_gpt ? gpt_draft(draft, &bounds, err) :
			     mbr_draft(draft, &table->records_end_bytes, err)) ||
	    list_partitions(table, draft, err) ||
	    (!draft->is_lenient && check_apart(table, draft, bounds.usable, err)))
		return -1;
	table->least_bytes = table->count ? 0 : draft->src->size_bytes;
	disk_table_for_each(p, table)
		table->least_bytes =
			max_u64(table->least_bytes, p->place.end_bytes + bounds.backup_bytes);
	table->disk_bytes = table->is_gpt ? bounds.disk_bytes : table->least_bytes;
	return 0;
}

/* @table has its kind and its size of sector. */
static int read_as_set(struct disk_table *table, struct block_source *src, bool is_lenient,
		       struct error *err)
{
	struct draft draft;
	int ret = draft_open(&draft, src, table->sector_bytes, err);

	table->count = 0;
	draft.is_lenient = is_lenient;
	if (!ret)
		ret = read_draft(table, &draft, err);
	draft_close(&draft);
	return ret;
}

static size_t count_known(const struct disk_table *table, struct block_source *disk)
{
	size_t count = 0;

	disk_table_for_each(p, table) {
		const struct extent there = { p->place.start_bytes,
					      min_u64(p->place.end_bytes, disk->size_bytes) };
		struct block_source *src = NULL;
		struct error ignored;
		struct probe probe;

		count += there.start_bytes < there.end_bytes &&
			 source_slice(&src, disk, there, disk->name, &ignored) == 0 &&
			 probe_source(src, &probe, &ignored) == 0 && *probe.type;
		source_close(src);
	}
	return count;
}

/* An MBR does not state its sectors: of the sizes that make sense, take what finds the most. */
static int read_mbr(struct disk_table *table, struct block_source *src, bool is_lenient,
		    struct error *err)
{
	const uint32_t likely_bytes = table->sector_bytes;
	bool is_sound = read_as_set(table, src, is_lenient, err) == 0;
	struct disk_table other = { .is_beside_superblock = table->is_beside_superblock };
	struct error ignored;

	for (uint32_t bytes = MBR_BYTES; bytes <= LARGEST_SECTOR_BYTES; bytes *= 2) {
		other.sector_bytes = bytes;
		if (bytes == likely_bytes || read_as_set(&other, src, is_lenient, &ignored))
			continue;
		if (count_known(&other, src) > (is_sound ? count_known(table, src) : 0)) {
			*table = other;
			is_sound = true;
		}
	}
	return is_sound ? 0 : -1;
}

static int read_table(struct disk_table *table, struct block_source *src, bool is_lenient,
		      struct error *err)
{
	if (identify(table, src, is_lenient, err))
		return -1;
	return (table->is_gpt ? read_as_set : read_mbr)(table, src, is_lenient, err);
}

int disk_table_read(struct disk_table *table, struct block_source *src, struct error *err)
{
	return read_table(table, src, false, err);
}

int disk_table_read_leniently(struct disk_table *table, struct block_source *src, struct error *err)
{
	return read_table(table, src, true, err);
}

int disk_partition_check(const struct disk_partition *partition, const char *disk,
			 uint64_t size_bytes, struct error *err)
{
	if (partition->place.end_bytes <= size_bytes)
		return 0;
	return error_set(err, EUCLEAN,
			 "%s: is cut short: it has %" PRIu64 " bytes, and partition %" PRIu32
			 " ends at %" PRIu64,
			 disk, size_bytes, partition->number, partition->place.end_bytes);
}

const struct disk_partition *disk_table_find(const struct disk_table *table, uint32_t number,
					     const char *disk, struct error *err)
{
	const struct partition_numbers all = disk_table_numbers(table, UINT64_MAX);
	const char *why = "does not exist";

	disk_table_for_each(p, table) {
		if (p->number == number && !p->is_extended)
			return p;
		if (p->number == number)
			why = "is an extended one, which only holds others";
	}
	error_format(err, ENOENT, false, "%s: partition %" PRIu32 " %s; %s%s", disk, number, why,
		     *all.text ? "choose from " : "there are none to choose from", all.text);
	return NULL;
}

const char *disk_table_kind(const struct disk_table *table)
{
	return table->is_gpt ? "gpt" : "dos";
}

struct partition_numbers disk_table_numbers(const struct disk_table *table, uint64_t most_bytes)
{
	struct partition_numbers out = { "" };

	disk_table_for_each(p, table) {
		const size_t used = strlen(out.text);

		if (!p->is_extended && extent_bytes(&p->place) <= most_bytes)
			snprintf(out.text + used, sizeof(out.text) - used, "%s%" PRIu32,
				 used ? ", " : "", p->number);
	}
	return out;
}

struct partition_name disk_partition_name(const char *disk, uint32_t number)
{
	struct partition_name out;

	snprintf(out.text, sizeof(out.text), "%s, partition %" PRIu32, disk, number);
	return out;
}

int disk_partition_open(struct block_source **out, struct block_source *disk,
			const struct disk_partition *partition, struct error *err)
{
	return source_slice(out, disk, partition->place,
			    disk_partition_name(disk->name, partition->number).text, err);
}
