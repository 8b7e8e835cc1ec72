#include "ager/like/verdict.h"

#include <stdio.h>

#include "lib/cli/output.h"
#include "lib/frag/ratio.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

#define EXT4_TOLERANCE 0.02
#define XFS_TOLERANCE 0.03
#define EXTENTS_TOLERANCE 0.1

static double tolerance_of(const char *type)
{
	return strcmp(type, "xfs") == 0 ? XFS_TOLERANCE : EXT4_TOLERANCE;
}

/* The device's maps are up to date: its journal is open, but holds no change yet. */
int verdict_measure(struct verdict *verdict, const struct twin *twin, const struct target *target,
		    struct error *err)
{
	struct block_source *source;
	struct fs *fs = NULL;
	bool failed;

	verdict->tolerance = tolerance_of(target->format.type);
	if (reference_omits_spares(twin->reference))
		return free_summary_of_mount(&verdict->free, target->root, err);
	if (source_from_device(&source, target->device, err))
		return -1;
	failed = fs_open(&fs, source, err) || free_summary_of_fs(&verdict->free, fs, err);
	fs_close(fs);
	source_close(source);
	return failed ? -1 : 0;
}

void verdict_foretell(struct verdict *verdict, const struct twin *twin, const char *type)
{
	const struct histogram *histogram = &twin->wanted.histogram;

	verdict->tolerance = tolerance_of(type);
	verdict->free = (struct free_summary){ .bytes = histogram_bytes(histogram),
					       .extents = histogram_extents(histogram),
					       .histogram = *histogram,
					       .is_coarse = true };
}

static double misplaced_of(const struct verdict *verdict, const struct twin *twin)
{
	return histogram_misplaced(&verdict->free.histogram,
				   &twin->reference->result.free.histogram);
}

/* The reference's count, for as much free space as the twin was to have. */
static uint64_t target_extents_of(const struct twin *twin)
{
	const struct free_summary *space = &twin->reference->result.free;

	return (uint64_t)llround((double)space->extents * ratio_of(twin->free_bytes, space->bytes));
}

static bool misses_count(const struct verdict *verdict, const struct twin *twin)
{
	const double target = (double)target_extents_of(twin);

	return fabs((double)verdict->free.extents - target) > EXTENTS_TOLERANCE * target;
}

static bool is_impossible(const struct verdict *verdict, const struct twin *twin, uint32_t bin)
{
	return (twin->wanted.impossible_bins >> bin & 1) && !verdict->free.histogram.extents[bin];
}

static void warn_of_bins(const struct verdict *verdict, const struct twin *twin,
			 const struct cli *cli)
{
	const struct free_summary *space = &twin->reference->result.free;
	char list[HISTOGRAM_BINS * sizeof(struct short_text)] = "";
	uint64_t bytes = 0;

	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++) {
		if (!is_impossible(verdict, twin, bin))
			continue;
		snprintf(strchr(list, '\0'), sizeof(list) - strlen(list), "%s%s", bytes ? ", " : "",
			 format_size(bin_from_bytes(bin)).text);
		bytes += space->histogram.bytes[bin];
	}
	if (bytes)
		cli_warn(
			cli,
			"at this size and block size the twin cannot have the free extents from %s, which hold %.2g%% of the reference's free bytes; those go to the nearest bins",
			list, 100 * ratio_of(bytes, space->bytes));
}

void verdict_warn(const struct verdict *verdict, const struct twin *twin, const struct cli *cli)
{
	const double misplaced = misplaced_of(verdict, twin);

	warn_of_bins(verdict, twin, cli);
	if (misplaced > verdict->tolerance)
		cli_warn(
			cli,
			"the twin misses the reference: %.1f%% of its free bytes are in the wrong bin, and the aim is at most %.0f%%",
			100 * misplaced, 100 * verdict->tolerance);
	if (misses_count(verdict, twin))
		cli_warn(cli, "the twin misses the reference: it has %s free extents, and not %s",
			 format_count(verdict->free.extents).text,
			 format_count(target_extents_of(twin)).text);
}

struct json_object *verdict_to_json(const struct verdict *verdict, const struct twin *twin)
{
	const struct result *reference = &twin->reference->result;
	const struct histogram *target = &reference->free.histogram,
			       *got = &verdict->free.histogram;
	const double misplaced = misplaced_of(verdict, twin);
	struct json_object *json = json_object_new_object(), *bins, *impossible;
	struct bin_range range = { 0 };

	json_put_string(json, "reference", twin->reference->name);
	json_put_double(json, "misplaced", misplaced);
	json_put_double(json, "distance", histogram_distance(got, target));
	json_put_u64(json, "extents", verdict->free.extents);
	json_put_u64(json, "target_extents", target_extents_of(twin));
	json_put_bool(json, "met", misplaced <= verdict->tolerance && !misses_count(verdict, twin));
	json_put_bool(json, "mapped", free_map_nr_cells(&reference->map) != 0);
	json_put_bool(json, "cannot_create", twin->cannot_create);
	impossible = json_put_array(json, "impossible_bins");
	bins = json_put_array(json, "bins");
	histogram_cover(target, &range);
	histogram_cover(got, &range);
	for (uint32_t bin = range.first; bin < range.end; bin++) {
		struct json_object *item = json_put_object(bins, NULL);

		json_put_u64(item, "from", bin_from_bytes(bin));
		json_put_double(item, "target",
				ratio_of(target->bytes[bin], reference->free.bytes));
		json_put_double(item, "achieved", ratio_of(got->bytes[bin], verdict->free.bytes));
		if (is_impossible(verdict, twin, bin))
			json_put_u64(impossible, NULL, bin_from_bytes(bin));
	}
	return json;
}

void verdict_print(const struct json_object *like)
{
	cli_print_field(
		"like", "%s, %s", json_text(json_find(like, "reference")),
		json_object_get_boolean(json_find(like, "mapped")) ?
			"by its histogram and its map" :
			"by its histogram; with no map, the free extents are spread evenly");
	cli_print_field("misplaced", "%.2f%% of the free bytes; the distance is %.3f",
			100 * json_number(json_find(like, "misplaced")),
			json_number(json_find(like, "distance")));
	cli_print_field(
		"free extents", "%s, for a target of %s",
		format_count(json_object_get_uint64(json_find(like, "extents"))).text,
		format_count(json_object_get_uint64(json_find(like, "target_extents"))).text);
	if (json_object_get_boolean(json_find(like, "cannot_create")))
		cli_print_field("inodes",
				"no file can be created: no free extent can hold new inodes");
}
