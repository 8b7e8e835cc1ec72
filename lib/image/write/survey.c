#include "lib/image/write/survey.h"

#include "lib/fs/survey.h"
#include "lib/image/disk_record.h"

/* Doubt about the file system means keeping more. A failure of the machine means stopping. */
static int keep_more(struct image_save_result *result, enum image_keep keep,
		     const struct error *cause)
{
	if (cause->code != ENOTSUP && cause->code != EUCLEAN && cause->code != ERANGE)
		return -1;
	if (result->keep != keep)
		snprintf(result->fallback, sizeof(result->fallback), "%s", cause->text);
	result->keep = keep;
	return 0;
}

static int survey_file_system(struct survey *survey, struct block_source *src,
			      struct image_save_result *result, struct error *err)
{
	if (fs_open(&survey->fs, src, err)) {
		survey->fs = NULL;
		return result->keep == IMAGE_KEEP_ALL ? 0 : keep_more(result, IMAGE_KEEP_ALL, err);
	}
	if (result->keep != IMAGE_KEEP_ALL && fs_find_gaps(survey->fs, &survey->gaps, err)) {
		extent_set_free(&survey->gaps);
		return keep_more(result, IMAGE_KEEP_ALL, err);
	}
	if (result->keep != IMAGE_KEEP_ALL &&
	    fs_find_old_records(survey->fs, &survey->records, err))
		return -1;
	if (result->keep == IMAGE_KEEP_METADATA &&
	    fs_find_all_but_metadata(survey->fs, &survey->contents, err)) {
		extent_set_free(&survey->contents);
		return keep_more(result, IMAGE_KEEP_USED, err);
	}
	return 0;
}

/* The table need not list the partitions in their order on the disk. */
static int join(struct extent_set *of_disk, const struct extent_set *of_partition,
		struct extent place, struct error *err)
{
	struct extent_set moved = { 0 };
	const bool failed = extent_set_add_moved(&moved, of_partition,
						 (struct extent){ 0, extent_bytes(&place) },
						 place.start_bytes, err) ||
			    extent_set_union(of_disk, of_disk, &moved, err);

	extent_set_free(&moved);
	return failed ? -1 : 0;
}

static int survey_partition(struct survey *whole, struct block_source *disk,
			    const struct disk_partition *partition,
			    struct image_save_result *result, struct error *err)
{
	struct block_source *src = NULL;
	struct survey own = { 0 };
	const bool failed =
		disk_partition_open(&src, disk, partition, err) ||
		survey_file_system(&own, src, result, err) ||
		join(&whole->gaps, &own.gaps, partition->place, err) ||
		join(&whole->contents, &own.contents, partition->place, err) ||
		join(&whole->records.zeroed, &own.records.zeroed, partition->place, err) ||
		join(&whole->records.stamped, &own.records.stamped, partition->place, err);

	survey_free(&own);
	source_close(src);
	return failed ? -1 : 0;
}

/* Whole lines only, and a last one if there is no room for more. */
static void add_fallback(struct image_save_result *disk, const char *cause, const char *kept)
{
	static const char more[] =
		"more is kept of other partitions too; imgstore info lists their gaps";
	const size_t used = strlen(disk->fallback);
	const char *separator = used ? "\n" : "";
	char *end = disk->fallback + used;
	size_t room;

	if (strstr(disk->fallback, more))
		return;
	room = sizeof(disk->fallback) - used - sizeof(more);
	if ((size_t)snprintf(end, room, "%s%s; keeping %s", separator, cause, kept) >= room)
		snprintf(end, room + sizeof(more), "%s%s", separator, more);
}

/* A disk counts as kept like the partition of which the most is left out. */
static void add_outcome(struct image_save_result *disk, const struct image_save_result *partition)
{
	const bool is_whole = partition->keep == IMAGE_KEEP_ALL;

	if (!is_whole && disk->keep != IMAGE_KEEP_METADATA)
		disk->keep = partition->keep;
	if (*partition->fallback)
		add_fallback(disk, partition->fallback,
			     is_whole ? "everything there" : "the files' contents there");
}

static int survey_disk(struct survey *survey, struct block_source *src,
		       const struct disk_table *table, struct image_save_result *result,
		       struct error *err)
{
	const enum image_keep wanted = result->keep;

	snprintf(survey->probe.partition_table, sizeof(survey->probe.partition_table), "%s",
		 disk_table_kind(table));
	if (disk_record_new(&survey->disk, table, src, err))
		return -1;
	result->keep = IMAGE_KEEP_ALL;
	result->is_by_partition = true;
	disk_table_for_each(p, table) {
		struct image_save_result own = { .keep = wanted };

		if (p->is_extended)
			continue;
		if (survey_partition(survey, src, p, &own, err))
			return -1;
		add_outcome(result, &own);
	}
	if (result->keep == IMAGE_KEEP_ALL && wanted != IMAGE_KEEP_ALL) {
		struct error cause;

		error_format(&cause, ENOTSUP, false,
			     "%s: is a partitioned disk with no file system that can be read",
			     src->name);
		add_fallback(result, cause.text, "everything");
	}
	return 0;
}

int survey_device(struct survey *survey, struct block_source *src, struct image_save_result *result,
		  struct error *err)
{
	struct disk_table table;

	if (probe_source(src, &survey->probe, err))
		return -1;
	if (!*survey->probe.partition_table)
		return survey_file_system(survey, src, result, err);
	if (disk_table_read(&table, src, err))
		return keep_more(result, IMAGE_KEEP_ALL, err);
	return survey_disk(survey, src, &table, result, err);
}

void survey_free(struct survey *survey)
{
	fs_close(survey->fs);
	json_object_put(survey->disk);
	extent_set_free(&survey->gaps);
	extent_set_free(&survey->contents);
	old_records_free(&survey->records);
	*survey = (struct survey){ 0 };
}
