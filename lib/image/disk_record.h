/* The key "disk" of the provenance, which makes an image one of version 2. */
#ifndef LIB_IMAGE_DISK_RECORD_H
#define LIB_IMAGE_DISK_RECORD_H

#include <json.h>

#include "lib/disk/table.h"

#define DISK_RECORD_KEY "disk"

/* Describes @table, and what each partition of @src holds. */
int disk_record_new(struct json_object **record, const struct disk_table *table,
		    struct block_source *src, struct error *err);

/* Fails unless @record describes a disk of @size_bytes. */
int disk_record_read(struct disk_table *table, const struct json_object *record,
		     uint64_t size_bytes, struct error *err);

/* The entry for the table's partition at @index. It has the provenance's keys of a file system. */
struct json_object *disk_record_entry(const struct json_object *record, size_t index);

#endif
