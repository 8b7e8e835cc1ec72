/* The file is one JSON document on a line; more follow, with only "ranges", for a large set. */
#include "rollback/dirty/recording.h"

#include <inttypes.h>
#include <sys/sysmacros.h>
#include <xxhash.h>

#include "lib/base/bytes.h"
#include "lib/text/document.h"
#include "rollback/dirty/range_list.h"

#define FORMAT "agekit-dirty-set"
#define VERSION 1
/* json-c needs some 300 bytes for a range, so they go in batches. */
#define RANGES_PER_DOCUMENT 65536

static uint32_t checksum(const struct extent_set *ranges)
{
	uint32_t hash = 0;

	extent_set_for_each(extent, ranges) {
		uint8_t bytes[16];

		put_le64(bytes, extent->start_bytes);
		put_le64(bytes + 8, extent_bytes(extent));
		hash = XXH32(bytes, sizeof(bytes), hash);
	}
	return hash;
}

static void put_device(struct json_object *device, const struct device_mark *mark)
{
	json_put_string(device, "path", mark->path);
	json_put_u64(device, "major", major(mark->devno));
	json_put_u64(device, "minor", minor(mark->devno));
	json_put_u64(device, "size_bytes", mark->size_bytes);
	json_put_string(device, "uuid", mark->uuid);
	json_put_string(device, "boot_id", mark->boot_id);
	json_put_u64(device, "disk_sequence", mark->disk_sequence);
	json_put_u64(device, "changed_sectors", mark->changed_sectors);
}

struct json_object *recording_summary(const struct recording *recording)
{
	const struct dirty_set *dirty = &recording->dirty;
	struct json_object *doc = document_new(FORMAT, VERSION);

	put_device(json_put_object(doc, "device"), &recording->device);
	json_put_string(doc, "tracer", recording->tracer);
	json_put_bool(doc, "complete", dirty_is_complete(dirty));
	json_put_string(doc, "doubt", dirty_is_complete(dirty) ? NULL : dirty->doubt);
	json_put_u64(doc, "dirty_bytes", extent_set_bytes(&dirty->ranges));
	json_put_u64(doc, "dirty_extents", dirty->ranges.count);
	return doc;
}

void recording_put_range(struct json_object *list, const struct extent *range)
{
	struct json_object *pair = json_put_array(list, NULL);

	json_put_u64(pair, NULL, range->start_bytes);
	json_put_u64(pair, NULL, extent_bytes(range));
}

static void put_numbers(struct json_object *doc, const char *key, const uint64_t *values,
			size_t count)
{
	struct json_object *list = json_put_array(doc, key);

	for (size_t i = 0; i < count; i++)
		json_put_u64(list, NULL, values[i]);
}

void recording_write(const struct recording *recording, FILE *stream)
{
	const struct extent_set *ranges = &recording->dirty.ranges;
	const struct landmarks *landmarks = &recording->landmarks;
	struct json_object *doc = recording_summary(recording);
	struct json_object *list = json_put_array(doc, "landmarks");
	size_t next = 0;

	for (size_t i = 0; i < landmarks->count; i++)
		json_put_u64(list, NULL, landmarks->hashes[i]);
	put_numbers(json_find(doc, "device"), "witnesses", recording->device.witnesses.values,
		    recording->device.witnesses.count);
	if (landmarks->nr_partitions) {
		put_numbers(doc, "partition_offsets", landmarks->partition_offsets,
			    landmarks->nr_partitions);
		put_numbers(doc, "partition_landmarks", landmarks->partition_hashes,
			    landmarks->nr_partitions * NR_LANDMARKS);
	}
	if (*recording->command) {
		json_put_string(doc, "command", recording->command);
		json_put_bool(doc, "command_failed", recording->command_failed);
	}
	json_put_u64(doc, "checksum", checksum(ranges));
	while (doc) {
		const size_t end = (size_t)min_u64(next + RANGES_PER_DOCUMENT, ranges->count);

		for (list = json_put_array(doc, "ranges"); next < end; next++)
			recording_put_range(list, &ranges->extents[next]);
		json_write(stream, doc, false);
		json_object_put(doc);
		doc = next < ranges->count ? json_object_new_object() : NULL;
	}
}

static int get_text(const struct json_object *doc, const char *path, char *buf, size_t size_bytes,
		    struct error *err)
{
	const char *text;

	if (json_get_string(doc, path, &text, err))
		return -1;
	snprintf(buf, size_bytes, "%s", text);
	return 0;
}

static bool get_item(const struct json_object *array, size_t index, uint64_t *value)
{
	const struct json_object *item = json_object_array_get_idx(array, index);

	*value = json_object_get_uint64(item);
	return json_object_is_type(item, json_type_int) && json_object_get_int64(item) >= 0;
}

static int get_device(const struct json_object *doc, struct device_mark *mark, struct error *err)
{
	uint64_t major_number, minor_number;

	if (get_text(doc, "device.path", mark->path, sizeof(mark->path), err) ||
	    json_get_u64(doc, "device.major", &major_number, err) ||
	    json_get_u64(doc, "device.minor", &minor_number, err) ||
	    json_get_u64(doc, "device.size_bytes", &mark->size_bytes, err) ||
	    get_text(doc, "device.uuid", mark->uuid, sizeof(mark->uuid), err) ||
	    get_text(doc, "device.boot_id", mark->boot_id, sizeof(mark->boot_id), err) ||
	    json_get_u64(doc, "device.disk_sequence", &mark->disk_sequence, err) ||
	    json_get_u64(doc, "device.changed_sectors", &mark->changed_sectors, err))
		return -1;
	mark->devno = makedev((uint32_t)major_number, (uint32_t)minor_number);
	return 0;
}

static int get_numbers(const struct json_object *doc, const char *path, uint64_t *numbers,
		       size_t most, size_t *count, struct error *err)
{
	struct json_object *list;

	if (json_get_array(doc, path, &list, err))
		return -1;
	for (*count = 0; *count < json_object_array_length(list); ++*count)
		if (*count == most || !get_item(list, *count, &numbers[*count]))
			return error_set(err, EINVAL, "\"%s\" is not up to %zu numbers", path,
					 most);
	return 0;
}

static int get_landmarks(const struct json_object *doc, struct landmarks *landmarks,
			 struct error *err)
{
	uint64_t hashes[NR_LANDMARKS];
	size_t count;

	if (get_numbers(doc, "landmarks", hashes, NR_LANDMARKS, &landmarks->count, err))
		return -1;
	for (size_t i = 0; i < landmarks->count; i++)
		landmarks->hashes[i] = (uint32_t)hashes[i];
	if (!json_member(doc, "partition_offsets"))
		return 0;
	if (get_numbers(doc, "partition_offsets", landmarks->partition_offsets, DISK_MAX_PARTITIONS,
			&landmarks->nr_partitions, err) ||
	    get_numbers(doc, "partition_landmarks", landmarks->partition_hashes,
			ARRAY_SIZE(landmarks->partition_hashes), &count, err))
		return -1;
	if (count == landmarks->nr_partitions * NR_LANDMARKS)
		return 0;
	return error_set(err, EINVAL,
			 "key \"partition_landmarks\" does not suit \"partition_offsets\"");
}

/* A set may have none. Then nothing vouches for the device, and it is scanned. */
static int get_witnesses(const struct json_object *doc, struct witnesses *witnesses,
			 struct error *err)
{
	static const char path[] = "device.witnesses";

	if (!json_find(doc, path))
		return 0;
	return get_numbers(doc, path, witnesses->values, MAX_WITNESSES, &witnesses->count, err);
}

static int get_header(const struct json_object *doc, struct recording *recording,
		      uint64_t *expected_checksum, struct error *err)
{
	const char *doubt;
	bool complete;

	if (document_check(doc, FORMAT, VERSION, "a dirty set from rollback record", err) ||
	    get_device(doc, &recording->device, err) ||
	    get_text(doc, "tracer", recording->tracer, sizeof(recording->tracer), err) ||
	    json_get_bool(doc, "complete", &complete, err) ||
	    get_witnesses(doc, &recording->device.witnesses, err) ||
	    get_landmarks(doc, &recording->landmarks, err) ||
	    json_get_u64(doc, "checksum", expected_checksum, err))
		return -1;
	if (json_member(doc, "command") &&
	    (get_text(doc, "command", recording->command, sizeof(recording->command), err) ||
	     json_get_bool(doc, "command_failed", &recording->command_failed, err)))
		return -1;
	if (json_get_string(doc, "doubt", &doubt, err) == 0)
		dirty_doubt(&recording->dirty, "%s", doubt);
	if (!complete)
		dirty_doubt(&recording->dirty, "the dirty set says so");
	return 0;
}

static int add_range(struct recording *recording, size_t index, uint64_t offset_bytes,
		     uint64_t length_bytes, struct error *err)
{
	struct extent_set *ranges = &recording->dirty.ranges;

	if (offset_bytes < extent_set_end(ranges))
		return error_set(err, EINVAL, "range %zu is out of order", index + 1);
	if (!range_fits(offset_bytes, length_bytes, recording->device.size_bytes))
		return error_set(err, ERANGE, "range %zu reaches past the end of the device",
				 index + 1);
	return extent_set_add(ranges, offset_bytes, length_bytes, err);
}

/* They are in @doc, or in the text @apart from it. */
static int get_ranges(const struct json_object *doc, const char *apart, struct recording *recording,
		      struct error *err)
{
	uint64_t offset_bytes, length_bytes;
	struct json_object *list;

	if (json_get_array(doc, "ranges", &list, err))
		return -1;
	for (size_t i = 0; i < json_object_array_length(list); i++) {
		const struct json_object *pair = json_object_array_get_idx(list, i);

		if (!json_object_is_type(pair, json_type_array) ||
		    !get_item(pair, 0, &offset_bytes) || !get_item(pair, 1, &length_bytes))
			return error_set(err, EINVAL, "range %zu is not [offset, length]", i + 1);
		if (add_range(recording, i, offset_bytes, length_bytes, err))
			return -1;
	}
	for (size_t i = 0; range_list_next(&apart, &offset_bytes, &length_bytes); i++)
		if (add_range(recording, i, offset_bytes, length_bytes, err))
			return -1;
	return 0;
}

static int read_document(struct text_reader *reader, struct json_object **doc, const char **apart,
			 struct error *err)
{
	struct text_line line;
	const int more = text_next(reader, &line, err);

	if (more <= 0)
		return more;
	*doc = range_list_set_apart(line.text, apart);
	if (*doc)
		return 1;
	*apart = "";
	return json_read_from(reader, line, doc, err);
}

int recording_read(struct recording *recording, struct text_reader *reader, struct error *err)
{
	uint64_t expected_checksum = 0;
	struct json_object *doc;
	const char *apart;
	bool first = true;
	int got;

	for (; (got = read_document(reader, &doc, &apart, err)) > 0; first = false) {
		const bool failed =
			(first && get_header(doc, recording, &expected_checksum, err)) ||
			get_ranges(doc, apart, recording, err);

		json_object_put(doc);
		if (failed)
			return text_blame(reader, err);
	}
	if (got < 0)
		return -1;
	if (first)
		return error_set(err, EINVAL, "%s: is empty", text_name(reader));
	if (checksum(&recording->dirty.ranges) != expected_checksum)
		return error_set(err, EBADMSG,
				 "%s: was cut short or changed: its ranges fail their checksum",
				 text_name(reader));
	return 0;
}
