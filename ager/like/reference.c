#include "ager/like/reference.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/cli/output.h"
#include "lib/measure/measure.h"
#include "lib/measure/pasted.h"
#include "lib/measure/sniff.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

#define USUAL_BLOCK_BYTES (4 * KIB)
#define MAX_SIZE_BYTES (1024 * TIB)
/* mke2fs gives a file system under this size smaller blocks. */
#define EXT_SMALL_BYTES (512 * MIB)
/* Of an XFS that is made only for its list of traits. */
#define TRIAL_BYTES (512 * MIB)

/* An aging result has the free space at its end if it had --timeline or --like. */
static int read_document(struct result *result, const struct json_object *doc, struct error *err)
{
	const char *fs;

	if (!json_text_is(json_find(doc, "format"), AGER_RUN_FORMAT) || !json_find(doc, "free"))
		return document_check(doc, RESULT_FORMAT, RESULT_VERSION,
				      "a result of fragstat --json", err) ?
			       -1 :
			       result_from_json(result, doc, err);
	if (document_check(doc, AGER_RUN_FORMAT, AGER_RUN_VERSION, "an aging result", err) ||
	    json_get_string(doc, "fs", &fs, err) ||
	    json_get_u64(doc, "size", &result->size_bytes, err))
		return -1;
	snprintf(result->fs, sizeof(result->fs), "%s", fs);
	result->has_free = true;
	return free_summary_from_json(&result->free, json_find(doc, "free"), err);
}

static int read_json(struct result *result, struct text_reader *reader, struct error *err)
{
	struct json_object *doc;
	int ret = json_read_next(reader, &doc, err);

	if (ret <= 0)
		return ret ? -1 : error_set(err, EINVAL, "%s: is empty", text_name(reader));
	ret = read_document(result, doc, err);
	json_object_put(doc);
	if (ret)
		return error_wrap(err, "%s", text_name(reader));
	ret = json_read_next(reader, &doc, err);
	if (ret <= 0)
		return ret;
	json_object_put(doc);
	return error_set(err, EINVAL, "%s: holds several results; keep only one",
			 text_name(reader));
}

static int read_result(struct result *result, const char *path, uint64_t partition,
		       const struct cli *cli, struct error *err)
{
	const struct measure_options options = { .partition = partition };
	struct text_reader *reader;
	int ret;

	if (!sniff_is_text(path))
		return measure(result, path, &options, cli, err);
	if (partition)
		return error_set(err, EINVAL, "%s: is text, so it has no --partition", path);
	if (text_open(&reader, path, JSON_MAX_BYTES, err))
		return -1;
	ret = sniff_is_pasted(reader, err);
	if (ret >= 0)
		ret = ret ? pasted_read(result, reader, err) : read_json(result, reader, err);
	text_close(reader);
	return ret;
}

/* Rows may be missing, but an extent that is listed is free whatever the stated total says. */
static uint64_t free_bytes_of(const struct result *result)
{
	return max_u64(result->stated_free_bytes, result->free.bytes);
}

/* A device that is far larger than df's size holds more than this file system. */
static uint64_t whole_size_of(const struct result *result)
{
	const uint64_t size_bytes = result->size_bytes;

	return result->device_bytes > size_bytes &&
			       result->device_bytes - size_bytes <= size_bytes / 8 + 64 * MIB ?
		       result->device_bytes :
		       size_bytes;
}

int reference_load(struct reference **out, const char *path, uint64_t partition, double fullness,
		   const struct cli *cli, struct error *err)
{
	struct reference *reference = *out = calloc(1, sizeof(**out));
	const struct result *result;

	if (!reference)
		return error_no_memory(err);
	reference->name = path;
	reference->fullness = fullness;
	result = &reference->result;
	if (read_result(&reference->result, path, partition, cli, err))
		return -1;
	for (size_t i = 0; i < result->nr_warnings; i++)
		cli_warn(cli, "%s: %s", path, result->warnings[i]);
	if (!result->has_free || !result->free.extents)
		return error_set(err, EINVAL, "%s: lists no free space to take after", path);
	reference->size_bytes = whole_size_of(result);
	if (result->partial)
		return fullness > 0 ?
			       0 :
			       error_set(
				       err, EINVAL,
				       "%s: lists only a part of the free space; give --fullness, as df shows it, or paste freesp -s with no other option",
				       path);
	if (reference->size_bytes && free_bytes_of(result) > reference->size_bytes)
		return error_set(err, EINVAL, "%s: has more free space than its size", path);
	if (reference->size_bytes)
		reference->free_share =
			(double)free_bytes_of(result) / (double)reference->size_bytes;
	return 0;
}

int reference_check_type(const char *type, struct error *err)
{
	const char *why = "it is not known how to place its free space";

	if (strcmp(type, "ext4") == 0 || strcmp(type, "xfs") == 0)
		return 0;
	if (strcmp(type, "btrfs") == 0)
		why = "Btrfs frees no part of an extent until all of it is unused, and much of its free space is in metadata chunks or in no chunk, where no file can shape it";
	else if (strcmp(type, "f2fs") == 0)
		why = "F2FS writes whole segments in turn and moves blocks to clean them, so no hole stays where it was made";
	else if (space_fallocate_effect(type) == FALLOCATE_PLACES_NOTHING)
		why = "it has no fallocate, with which to hold the free space in place";
	return error_set(
		err, ENOTSUP,
		"--like cannot make %s: %s; give --fs ext4 or --fs xfs for the same free space on one of those",
		type, why);
}

static uint64_t device_size_of(const struct target_args *target)
{
	struct device *device;
	struct error ignored;
	uint64_t size_bytes;

	if (device_open(&device, target->device, DEVICE_READ, &ignored))
		return 0;
	size_bytes = device->size_bytes;
	device_close(device);
	return size_bytes;
}

static int settle_size(struct reference *reference, struct target_args *target,
		       const struct cli *cli, struct error *err)
{
	const uint64_t free_bytes = free_bytes_of(&reference->result);
	const char *name = reference->name;

	if (!reference->size_bytes && reference->fullness == 0) {
		if (target->size_bytes <= free_bytes)
			return error_set(
				err, EINVAL,
				"%s: has %s free, and does not say of how much; give its --size, or --fullness for a twin of any size",
				name, format_size(free_bytes).text);
		reference->free_share = (double)free_bytes / (double)target->size_bytes;
		cli_note(cli, "%s: gives no size, so --size is taken as its own: %.1f%% is free",
			 name, 100 * reference->free_share);
	}
	if (target->size_bytes || target->device)
		return 0;
	target->size_bytes = reference->size_bytes;
	if (!target->size_bytes) {
		const double bytes = (double)free_bytes / (1 - reference->fullness);

		target->size_bytes = bytes < 0x1p62 ? round_up_to((uint64_t)bytes, MIB) : INT64_MAX;
		cli_note(cli, "%s: gives no size, so --fullness makes it %s", name,
			 format_size(target->size_bytes).text);
	}
	if (target->size_bytes < MIB || target->size_bytes > MAX_SIZE_BYTES)
		return error_set(err, ERANGE, "%s: a twin of %s cannot be made; give --size", name,
				 format_size(target->size_bytes).text);
	return 0;
}

/* The user's own -b comes later, and so prevails; but mkfs.xfs refuses to be told twice. */
static int settle_block_size(struct reference *reference, struct target_args *target,
			     const struct cli *cli, struct error *err)
{
	const bool is_xfs = strcmp(target->fs, "xfs") == 0;
	const char *asked = target->mkfs_options ? target->mkfs_options : "";
	const uint64_t size_bytes = target->device ? device_size_of(target) : target->size_bytes;
	const uint64_t default_bytes =
		!is_xfs && size_bytes < EXT_SMALL_BYTES ? KIB : USUAL_BLOCK_BYTES;
	uint64_t block_bytes = reference->result.block_bytes;

	if (starts_with(asked, "-b") || strstr(asked, " -b"))
		return 0;
	if (block_bytes < KIB || block_bytes > (uint64_t)sysconf(_SC_PAGESIZE) ||
	    (block_bytes & (block_bytes - 1))) {
		if (block_bytes)
			cli_warn(cli, "%s: has blocks of %s, and the twin gets 4 KiB",
				 reference->name, format_size(block_bytes).text);
		block_bytes = USUAL_BLOCK_BYTES;
	}
	if (block_bytes == default_bytes)
		return 0;
	if (asprintf(&reference->mkfs_options, "-b %s%" PRIu64 " %s", is_xfs ? "size=" : "",
		     block_bytes, asked) < 0) {
		reference->mkfs_options = NULL;
		return error_no_memory(err);
	}
	target->mkfs_options = reference->mkfs_options;
	return 0;
}

int reference_shape_target(struct reference *reference, struct target_args *target,
			   const struct cli *cli, struct error *err)
{
	if (!target->fs) {
		target->fs = reference->result.fs;
		if (reference->result.free.is_coarse && strcmp(target->fs, "ext4") == 0)
			cli_note(cli, "%s: e2freefrag does not name the type, so ext4 is assumed",
				 reference->name);
	}
	if (reference_check_type(target->fs, err) || settle_size(reference, target, cli, err))
		return -1;
	return settle_block_size(reference, target, cli, err);
}

void reference_shape_format(const struct reference *reference, struct format *format,
			    const struct cli *cli)
{
	const struct mkfs_request request = { .type = "xfs", .size_bytes = TRIAL_BYTES };
	struct geometry geometry = reference->result.geometry;
	struct error err;

	if (strcmp(format->type, "xfs") != 0 || !geometry.is_known[GEOMETRY_INODE_SIZE])
		return;
	if (geometry_lacks(&geometry, GEOMETRY_CRC))
		cli_note(cli, "%s: has crc=0, which few kernels still mount, so the twin has crc=1",
			 reference->name);
	geometry.is_known[GEOMETRY_CRC] = false;
	if (recipe_foretell(&format->like, &request, &err)) {
		cli_warn(cli, "the twin may be formatted otherwise than %s: %s", reference->name,
			 err.text);
		return;
	}
	geometry_to_recipe(&geometry, &format->like);
	format->like.size_bytes = reference->size_bytes;
}

void reference_free(struct reference *reference)
{
	if (!reference)
		return;
	result_free(&reference->result);
	free(reference->mkfs_options);
	free(reference);
}
