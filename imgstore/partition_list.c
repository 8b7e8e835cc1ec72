#include "imgstore/partition_list.h"

#include "imgstore/describe.h"
#include "lib/cli/output.h"
#include "lib/cli/table.h"
#include "lib/image/chunk/ranges.h"
#include "lib/image/disk_record.h"
#include "lib/image/fit.h"
#include "lib/image/format/header.h"
#include "lib/text/jsonio.h"

/* A copy of the one in the header; or else a new one, from the image's bytes. */
static int get_record(struct json_object **record, struct image *image,
		      const struct disk_table *table, struct error *err)
{
	struct json_object *stored = json_member(image_provenance(image), DISK_RECORD_KEY);

	*record = NULL;
	if (image_facts(image)->version == IMAGE_VERSION_OF_DISKS)
		return json_object_deep_copy(stored, record, NULL) ? error_no_memory(err) : 0;
	return disk_record_new(record, table, image_source(image), err);
}

static int put_gaps(struct json_object *record, const struct image *image,
		    const struct disk_table *table, struct error *err)
{
	struct extent_set gaps = { 0 };
	int ret = 0;

	for (size_t i = 0; i < table->count && !ret; i++) {
		ret = ranges_within(&gaps, image_gaps(image), table->partitions[i].place, err);
		if (!table->partitions[i].is_extended)
			json_put_u64(disk_record_entry(record, i), "gap_bytes",
				     extent_set_bytes(&gaps));
	}
	extent_set_free(&gaps);
	return ret;
}

void partition_list_describe(struct json_object *doc, struct image *image)
{
	const char *kind = image_facts(image)->probe.partition_table;
	struct json_object *record = NULL;
	struct error err;
	const struct disk_table *table = image_table(image, &err);

	if (!table && !*kind)
		return;
	json_put_string(doc, "partition_table", table ? disk_table_kind(table) : kind);
	if (!table || get_record(&record, image, table, &err) ||
	    (image_is_stored(image) && put_gaps(record, image, table, &err))) {
		json_put_string(doc, "partitions_error", err.text);
	} else {
		json_put_u64(doc, "sector_size", table->sector_bytes);
		json_put_u64(doc, "least_size", table->least_bytes);
		json_put(doc, "partitions", json_object_get(json_member(record, "partitions")));
	}
	json_object_put(record);
}

static void put_cell(struct table *table, const struct json_object *entry, const char *key,
		     enum value_style style)
{
	struct short_text scratch;
	const char *value = describe_value(entry, key, style, &scratch);

	table_cell(table, "%s", value ? value : "-");
}

static void put_row(struct table *table, const struct json_object *entry)
{
	put_cell(table, entry, "number", VALUE_PLAIN);
	put_cell(table, entry, "offset", VALUE_SIZE);
	put_cell(table, entry, "size", VALUE_SIZE);
	put_cell(table, entry, "gap_bytes", VALUE_SIZE);
	if (json_member(entry, "extended"))
		table_cell(table, "(extended)");
	else
		put_cell(table, entry, json_member(entry, "fs") ? "fs" : "signature", VALUE_PLAIN);
	put_cell(table, entry, "label", VALUE_PLAIN);
	put_cell(table, entry, "name", VALUE_PLAIN);
	put_cell(table, entry, "uuid", VALUE_PLAIN);
}

int partition_list_print(const struct json_object *doc, struct error *err)
{
	static const char *const headings[] = { ">PARTITION", ">OFFSET", ">SIZE", ">GAPS", "HOLDS",
						"LABEL",      "NAME",	 "UUID",  NULL };
	const struct json_object *entries = json_member(doc, "partitions");
	const char *why_not = json_text(json_member(doc, "partitions_error"));
	struct short_text scratch;
	struct table table;

	if (why_not)
		cli_print_field("partitions", "not known: %s", why_not);
	if (!json_length(entries))
		return 0;
	cli_print_field("sector size", "%s",
			describe_value(doc, "sector_size", VALUE_SIZE, &scratch));
	cli_print_field("fits in", "%s", describe_value(doc, "least_size", VALUE_SIZE, &scratch));
	putchar('\n');
	table_init(&table, headings);
	for (size_t i = 0; i < json_length(entries); i++)
		put_row(&table, json_item(entries, i));
	return table_print(&table, err);
}
