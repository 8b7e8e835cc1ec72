#include "lib/image/disk_record.h"

#include "lib/image/provenance.h"
#include "lib/text/jsonio.h"

#define LARGEST_SECTOR_BYTES (64 * KIB)

/* The histograms of many partitions would not fit in a header. */
static int put_contents(struct json_object *entry, const struct disk_partition *partition,
			struct block_source *disk, struct error *err)
{
	struct block_source *src;
	struct error ignored;
	struct fs *fs = NULL;
	struct probe probe;
	int ret;

	if (disk_partition_open(&src, disk, partition, err))
		return -1;
	ret = probe_source(src, &probe, err);
	if (!ret) {
		fs_open(&fs, src, &ignored);
		provenance_put_file_system(entry, &probe, fs);
		json_object_object_del(entry, "free");
	}
	fs_close(fs);
	source_close(src);
	return ret;
}

int disk_record_new(struct json_object **record, const struct disk_table *table,
		    struct block_source *src, struct error *err)
{
	struct json_object *entries;

	*record = json_object_new_object();
	if (!*record)
		return error_no_memory(err);
	json_put_string(*record, "table", disk_table_kind(table));
	json_put_u64(*record, "sector_size", table->sector_bytes);
	json_put_u64(*record, "least_size", table->least_bytes);
	entries = json_put_array(*record, "partitions");
	disk_table_for_each(p, table) {
		struct json_object *entry = json_put_object(entries, NULL);

		json_put_u64(entry, "number", p->number);
		json_put_u64(entry, "offset", p->place.start_bytes);
		json_put_u64(entry, "size", extent_bytes(&p->place));
		json_put_string(entry, "type", p->type);
		if (*p->name)
			json_put_string(entry, "name", p->name);
		if (p->is_extended) {
			json_put_bool(entry, "extended", true);
		} else if (put_contents(entry, p, src, err)) {
			json_object_put(*record);
			*record = NULL;
			return -1;
		}
	}
	return 0;
}

static int read_entry(struct disk_partition *partition, const struct json_object *entry,
		      const struct disk_table *table, struct error *err)
{
	uint64_t number, offset_bytes, size_bytes;

	if (json_get_u64(entry, "number", &number, err) ||
	    json_get_u64(entry, "offset", &offset_bytes, err) ||
	    json_get_u64(entry, "size", &size_bytes, err))
		return -1;
	if (!number || number > UINT32_MAX || !size_bytes ||
	    (offset_bytes | size_bytes) % table->sector_bytes ||
	    !range_fits(offset_bytes, size_bytes, table->least_bytes))
		return error_set(err, EBADMSG, "a partition is out of place");
	*partition = (struct disk_partition){
		.number = (uint32_t)number,
		.place = { offset_bytes, offset_bytes + size_bytes },
		.is_extended = json_object_get_boolean(json_member(entry, "extended")),
	};
	return 0;
}

int disk_record_read(struct disk_table *table, const struct json_object *record,
		     uint64_t size_bytes, struct error *err)
{
	struct json_object *kind = json_member(record, "table"), *entries;
	uint64_t sector_bytes;

	if (json_get_u64(record, "sector_size", &sector_bytes, err) ||
	    json_get_u64(record, "least_size", &table->least_bytes, err) ||
	    json_get_array(record, "partitions", &entries, err))
		return -1;
	table->is_gpt = json_text_is(kind, "gpt");
	table->sector_bytes = (uint32_t)sector_bytes;
	table->count = json_length(entries);
	if ((!table->is_gpt && !json_text_is(kind, "dos")) || sector_bytes < KERNEL_SECTOR_BYTES ||
	    LARGEST_SECTOR_BYTES % sector_bytes || !table->least_bytes ||
	    table->least_bytes > size_bytes || table->count > DISK_MAX_PARTITIONS)
		return error_set(err, EBADMSG, "its kind or a size is beyond the limits");
	for (size_t i = 0; i < table->count; i++)
		if (read_entry(&table->partitions[i], json_item(entries, i), table, err))
			return -1;
	return 0;
}

struct json_object *disk_record_entry(const struct json_object *record, size_t index)
{
	return json_item(json_member(record, "partitions"), index);
}
