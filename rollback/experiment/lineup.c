#include "rollback/experiment/lineup.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

#include "lib/cli/labelled.h"
#include "lib/cli/meter.h"
#include "lib/fs/fs.h"
#include "lib/fs/needs.h"
#include "lib/fs/recipe/recipe.h"
#include "lib/image/apply/difference.h"
#include "lib/image/omissions.h"
#include "lib/image/length.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"
#include "lib/text/utf8.h"
#include "rollback/undo/spot_check.h"

#define MAX_LABEL_BYTES 1024

static int set_label(struct entrant *entrant, const char *start, size_t length, struct error *err)
{
	char *raw = strndup(start, length);

	free(entrant->label);
	entrant->label = raw ? utf8_clean(raw, true) : NULL;
	free(raw);
	if (!entrant->label)
		return error_no_memory(err);
	if (strlen(entrant->label) > MAX_LABEL_BYTES)
		return error_set(err, E2BIG, "%s: its label is longer than the limit of %d bytes",
				 entrant->path, MAX_LABEL_BYTES);
	return 0;
}

static int name_entrant(struct entrant *entrant, const char *operand, struct error *err)
{
	const char *path = labelled_path(operand), *end = path + labelled_stem_length(path);
	const char *slash = memrchr(path, '/', (size_t)(end - path));
	const char *name = slash ? slash + 1 : path;

	entrant->path = path;
	if (path > operand)
		return set_label(entrant, operand, (size_t)(path - operand - 1), err);
	return set_label(entrant, name, (size_t)(end - name), err);
}

/* The first from @first on that has @label, or the count. */
static uint32_t find_label(const struct lineup *lineup, const char *label, uint32_t first)
{
	while (first < lineup->count && strcmp(lineup->entrants[first].label, label) != 0)
		first++;
	return first;
}

static bool label_is_shared(const struct lineup *lineup, uint32_t index)
{
	const char *label = lineup->entrants[index].label;

	return find_label(lineup, label, find_label(lineup, label, 0) + 1) < lineup->count;
}

/* Images that were given no label, and whose names agree, go by their whole paths. */
static int tell_apart(struct lineup *lineup, const char *const *operands, struct error *err)
{
	bool shared[CLI_MAX_LIST] = { false };

	for (uint32_t i = 0; i < lineup->count; i++)
		shared[i] = label_is_shared(lineup, i);
	for (uint32_t i = 0; i < lineup->count; i++)
		if (shared[i] && lineup->entrants[i].path == operands[i] &&
		    set_label(&lineup->entrants[i], operands[i], strlen(operands[i]), err))
			return -1;
	for (uint32_t i = 0; i < lineup->count; i++)
		if (label_is_shared(lineup, i))
			return error_set(
				err, EINVAL,
				"two images are called \"%s\"; name them by --image LABEL=IMAGE",
				lineup->entrants[i].label);
	return 0;
}

int lineup_name(struct lineup *lineup, const struct experiment_args *args, struct error *err)
{
	const char *const *operands =
		is_comparison(args) ? args->images.items : &args->baseline.image;
	const size_t count = is_comparison(args) ? args->images.count : 1;

	while (lineup->count < count) {
		const uint32_t index = lineup->count++;

		if (name_entrant(&lineup->entrants[index], operands[index], err))
			return -1;
	}
	if (tell_apart(lineup, operands, err))
		return -1;
	lineup->reference = args->reference ? find_label(lineup, args->reference, 0) : 0;
	if (lineup->reference < lineup->count)
		return 0;
	return error_set(err, EINVAL, "--reference: no image is called \"%s\"; the first is \"%s\"",
			 args->reference, lineup->entrants->label);
}

static int find_volume(struct entrant *entrant, uint64_t number, struct error *err)
{
	entrant->volume = image_source(entrant->image);
	entrant->probe = image_facts(entrant->image)->probe;
	if (!number)
		return 0;
	entrant->partition = image_find_partition(entrant->image, (uint32_t)number, err);
	if (!entrant->partition ||
	    disk_partition_open(&entrant->slice, entrant->volume, entrant->partition, err))
		return -1;
	entrant->volume = entrant->slice;
	if (probe_source(entrant->volume, &entrant->probe, err) ||
	    fs_check_length(entrant->volume, err))
		return -1;
	return needs_check_one_device(entrant->volume, err);
}

static int check_mountable(const struct entrant *entrant, struct error *err)
{
	const struct disk_table *table =
		entrant->partition ? NULL : image_partitions(entrant->image, NULL);

	if (entrant->probe.is_file_system)
		return 0;
	return error_set(err, EINVAL, "%s: holds %s, so there is nothing for --mount to mount%s%s",
			 entrant->volume->name, probe_describe(&entrant->probe).text,
			 table ? "; add --partition, and choose from " : "",
			 table ? disk_table_numbers(table, UINT64_MAX).text : "");
}

int lineup_open(struct lineup *lineup, struct baseline *baseline, const struct cli *cli,
		const struct experiment_args *args, struct error *err)
{
	for (struct entrant *e = lineup->entrants; e < lineup->entrants + lineup->count; e++)
		if (baseline_open_image(&e->image, e->path, &args->baseline, err))
			return -1;
	if (baseline_open_device(baseline, cli, &args->baseline, DEVICE_WRITE, err))
		return -1;
	for (uint32_t i = 0; i < lineup->count; i++) {
		baseline_set_image(baseline, lineup->entrants[i].image);
		if (baseline_check_fit(baseline, err) ||
		    find_volume(&lineup->entrants[i], args->mount.partition, err) ||
		    (args->mount.folder && check_mountable(&lineup->entrants[i], err)))
			return -1;
	}
	return 0;
}

/* Any one image will do. If none does, the refusal names what the device's own image lacks. */
int lineup_check_owner(const struct lineup *lineup, struct baseline *baseline, struct error *err)
{
	struct error loss = { 0 };

	for (uint32_t i = 0; i < lineup->count; i++) {
		baseline_set_image(baseline, lineup->entrants[i].image);
		if (baseline_check_owner(baseline, NULL, err) == 0) {
			if (baseline_check_loss(baseline, NULL, false, err) == 0)
				return 0;
			loss = *err;
		}
		if (err->code != EEXIST)
			return -1;
	}
	if (loss.code)
		*err = loss;
	return -1;
}

int lineup_find_digests(struct lineup *lineup, const struct baseline *baseline, bool of_raw_too,
			struct error *err)
{
	struct restore_options options = baseline->options;
	struct meter meter;
	int ret = 0;

	for (uint32_t i = 0; i < lineup->count && !ret; i++) {
		struct entrant *entrant = &lineup->entrants[i];

		entrant->has_digest = of_raw_too || image_is_stored(entrant->image);
		if (!entrant->has_digest)
			continue;
		options.progress = meter_start(&meter, baseline->cli, "reading", NULL);
		ret = image_digest(entrant->image, &options, &entrant->digest, err);
		meter_finish(&meter);
	}
	return ret;
}

static int compare_pair(struct lineup *lineup, const struct baseline *baseline, uint32_t one,
			uint32_t other, struct error *err)
{
	const uint32_t a = one > other ? one : other, b = one > other ? other : one;
	struct restore_options options = baseline->options;
	struct meter meter;
	int ret;

	if (a == b || lineup->is_compared[a][b])
		return 0;
	lineup->is_compared[a][b] = true;
	options.progress = meter_start(&meter, baseline->cli, "comparing", NULL);
	ret = image_difference(lineup->entrants[a].image, lineup->entrants[b].image, &options,
			       &lineup->differences[a][b], err);
	meter_finish(&meter);
	return ret;
}

int lineup_find_differences(struct lineup *lineup, const struct baseline *baseline, uint32_t first,
			    const struct schedule *schedule, struct error *err)
{
	lineup->first = first;
	for (uint32_t other = 0; other < lineup->count; other++)
		if (compare_pair(lineup, baseline, first, other, err))
			return -1;
	for (size_t i = 1; i < schedule->count; i++)
		if (compare_pair(lineup, baseline, schedule->turns[i - 1].image,
				 schedule->turns[i].image, err))
			return -1;
	return 0;
}

const struct extent_set *lineup_difference(const struct lineup *lineup, uint32_t a, uint32_t b)
{
	assert(a == b || lineup->is_compared[a][b] || lineup->is_compared[b][a]);
	return a > b ? &lineup->differences[a][b] : &lineup->differences[b][a];
}

/*
 * A spot check alone may well take one image for its near twin. The device that an image was saved
 * from passes, and is relieved of its journal's old records.
 */
static int check_held(const struct lineup *lineup, const struct baseline *baseline,
		      struct error *err)
{
	struct extent_set telling = { 0 }, differing = { 0 }, old = { 0 };
	struct restore_result result;
	int ret = image_add_old_records(baseline->image, baseline->dev, &old, err) ?
			  -1 :
			  spot_check(baseline, &old, SPOTS_THOROUGH, err);

	/* Wherever two images differ, one of them differs from the first. */
	for (uint32_t other = 0; other < lineup->count && !ret; other++)
		ret = extent_set_union(&telling, &telling,
				       lineup_difference(lineup, lineup->first, other), err);
	if (ret || extent_set_clip(&telling, &telling, baseline->size_bytes, err) ||
	    extent_set_subtract(&telling, &telling, &old, err) ||
	    image_compare(baseline->image, baseline->dev, &telling, &baseline->options, &differing,
			  err))
		ret = -1;
	else if (differing.count)
		ret = error_set(err, EBADMSG, "%s differs from %s at byte %" PRIu64,
				baseline->args->device, baseline->image_name,
				differing.extents->start_bytes);
	else
		ret = baseline_check_loss(baseline, &old,
					  baseline->dev->is_block && !baseline->args->verify, err);
	if (!ret && old.count)
		ret = image_restore_ranges(baseline->image, baseline->dev, &old, &baseline->options,
					   &result, err);
	extent_set_free(&old);
	extent_set_free(&telling);
	extent_set_free(&differing);
	return ret;
}

int lineup_recognise(const struct lineup *lineup, struct baseline *baseline, uint32_t *held,
		     struct error *err)
{
	for (*held = 0; *held < lineup->count; ++*held) {
		baseline_set_image(baseline, lineup->entrants[*held].image);
		if (check_held(lineup, baseline, err) == 0)
			return 0;
		if (err->code != EBADMSG)
			return -1;
	}
	return error_wrap(err, "--assume-restored does not hold%s",
			  lineup->count > 1 ? " of any image" : "");
}

static void warn_of_formats(const struct entrant *own, const struct entrant *reference,
			    struct json_object *warnings)
{
	const char *type = own->probe.type;
	const char *other_type = reference->probe.type;
	struct recipe a, b;
	struct error err;
	char text[600];

	if (strcmp(type, other_type) != 0)
		json_put_format(warnings, NULL, "%s and %s differ in their type: %s against %s",
				own->label, reference->label, *type ? type : "none",
				*other_type ? other_type : "none");
	else if (!recipe_knows(type))
		return;
	else if (recipe_read_source(&a, own->volume, &err) ||
		 recipe_read_source(&b, reference->volume, &err))
		json_put_format(warnings, NULL,
				"whether %s and %s have the same mkfs features cannot be told: %s",
				own->label, reference->label, err.text);
	else if (recipe_name_differences(&a, &b, text, sizeof(text)))
		json_put_format(warnings, NULL, "%s and %s differ in their mkfs features: %s",
				own->label, reference->label, text);
	else if (own->volume->size_bytes == reference->volume->size_bytes &&
		 !recipe_suits_size(&a, b.size_bytes) && !recipe_suits_size(&b, a.size_bytes))
		json_put_format(warnings, NULL,
				"the file systems of %s and %s differ in size: %s against %s",
				own->label, reference->label, format_size(a.size_bytes).text,
				format_size(b.size_bytes).text);
}

void lineup_warn_of_unlikeness(const struct lineup *lineup, struct json_object *warnings)
{
	const struct entrant *reference = &lineup->entrants[lineup->reference];
	const uint64_t reference_bytes = image_facts(reference->image)->original_bytes;

	for (const struct entrant *e = lineup->entrants; e < lineup->entrants + lineup->count;
	     e++) {
		const uint64_t size_bytes = image_facts(e->image)->original_bytes;

		if (e->partition && image_table_warning(e->image))
			json_put_string(warnings, NULL, image_table_warning(e->image));
		if (size_bytes != reference_bytes)
			json_put_format(warnings, NULL,
					"%s and %s differ in size: %s against %s bytes", e->label,
					reference->label, format_count(size_bytes).text,
					format_count(reference_bytes).text);
		if (e->partition && e->volume->size_bytes != reference->volume->size_bytes)
			json_put_format(
				warnings, NULL,
				"the partitions of %s and %s differ in size: %s against %s bytes",
				e->label, reference->label,
				format_count(e->volume->size_bytes).text,
				format_count(reference->volume->size_bytes).text);
		if (e != reference)
			warn_of_formats(e, reference, warnings);
	}
}

void lineup_close(struct lineup *lineup)
{
	for (uint32_t i = 0; i < lineup->count; i++) {
		struct entrant *entrant = &lineup->entrants[i];

		for (uint32_t other = 0; other < i; other++)
			extent_set_free(&lineup->differences[i][other]);
		json_object_put(entrant->free_space);
		json_object_put(entrant->files);
		source_close(entrant->slice);
		image_close(entrant->image);
		free(entrant->label);
	}
	lineup->count = 0;
}
