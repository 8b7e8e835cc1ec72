#include "rollback/undo/cache.h"

#include <sys/statvfs.h>

#include "lib/base/clock.h"
#include "lib/base/memory.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/image/cache.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

#define FIELD(name) offsetof(struct cache_args, name)

const struct cli_option cache_options[] = {
	{ "cache", CLI_SIZE, FIELD(budget_bytes), "SIZE",
	  .help = "keep up to SIZE of stored images decompressed, for quicker rollbacks; 0 for none (default: half of the memory that is available beyond the image's size, or half of the free space of --scratch)" },
	{ "scratch", CLI_STRING, FIELD(scratch), "DIR",
	  .help = "keep that in an unnamed file in DIR, and not in memory", .role = PATH_INPUT },
	{ 0 },
};

/* What is left if the command has the whole of the largest image's device in the page cache. */
static uint64_t spare_of(const struct cache *cache, uint64_t available_bytes)
{
	uint64_t largest_bytes = 0;

	for (uint32_t i = 0; i < cache->count; i++)
		largest_bytes = max_u64(largest_bytes, image_facts(cache->images[i])->size_bytes);
	if (available_bytes == UINT64_MAX)
		return 0;
	return available_bytes - min_u64(largest_bytes, available_bytes);
}

static int choose_scratch_budget(struct cache *cache, const struct cache_args *args, bool is_given,
				 struct error *err)
{
	struct statvfs fs;

	if (statvfs(args->scratch, &fs))
		return error_errno(err, "--scratch %s", args->scratch);
	cache->budget_bytes =
		is_given ? args->budget_bytes : (uint64_t)fs.f_bavail * fs.f_frsize / 2;
	return 0;
}

static int choose_memory_budget(struct cache *cache, const struct cache_args *args,
				const struct cli *cli, bool will_pay, struct error *err)
{
	const uint64_t available_bytes = memory_available_bytes("");
	const uint64_t spare_bytes = spare_of(cache, available_bytes);
	const uint64_t taken_bytes = min_u64(args->budget_bytes, cache->need_bytes);

	if (!cli_given(cli, "cache")) {
		cache->budget_bytes = will_pay ? spare_bytes / 2 : 0;
		if (will_pay && cache->budget_bytes < cache->need_bytes)
			cli_note(
				cli,
				"memory has room for %s of the %s to keep decompressed; with --scratch DIR, rollbacks may be quicker",
				format_size(cache->budget_bytes).text,
				format_size(cache->need_bytes).text);
		return 0;
	}
	cache->budget_bytes = args->budget_bytes;
	if (taken_bytes > available_bytes)
		return error_set(
			err, ENOMEM,
			"--cache would take %s of memory, and %s is available; give less, or --scratch DIR",
			format_size(taken_bytes).text, format_size(available_bytes).text);
	if (taken_bytes > spare_bytes)
		cli_warn(
			cli,
			"--cache takes %s of memory that the command might use as page cache; --scratch DIR would not",
			format_size(taken_bytes).text);
	return 0;
}

int cache_begin(struct cache *cache, const struct cache_args *args, const struct baseline *baseline,
		bool will_pay, struct error *err)
{
	uint64_t needs[CLI_MAX_LIST] = { 0 };
	double share = 1;

	cache->scratch = args->scratch;
	will_pay = will_pay || args->scratch || cli_given(baseline->cli, "cache");
	for (uint32_t i = 0; i < cache->count && will_pay; i++) {
		if (image_cache_need(cache->images[i], &needs[i], err))
			return -1;
		cache->need_bytes += needs[i];
	}
	if (args->scratch ?
		    choose_scratch_budget(cache, args, cli_given(baseline->cli, "cache"), err) :
		    choose_memory_budget(cache, args, baseline->cli, will_pay, err))
		return -1;
	if (cache->budget_bytes < cache->need_bytes)
		share = (double)cache->budget_bytes / (double)cache->need_bytes;
	for (uint32_t i = 0; i < cache->count; i++)
		if (needs[i] &&
		    image_cache_begin(cache->images[i], (uint64_t)((double)needs[i] * share),
				      args->scratch, err))
			return -1;
	return 0;
}

int cache_fill(struct cache *cache, const struct baseline *baseline, struct error *err)
{
	const double started = clock_seconds();
	struct restore_options options = baseline->options;
	uint64_t file_bytes = 0;
	struct meter meter;
	int ret = 0;

	for (uint32_t i = 0; i < cache->count && !ret; i++) {
		options.progress = meter_start(&meter, baseline->cli, "decompressing", NULL);
		ret = image_cache_fill(cache->images[i], &options, err);
		meter_finish(&meter);
		file_bytes += image_facts(cache->images[i])->file_bytes;
	}
	cache->is_cramped = file_bytes > spare_of(cache, memory_available_bytes(""));
	cache->fill_seconds = clock_seconds() - started;
	return ret;
}

void cache_make_way(const struct cache *cache)
{
	for (uint32_t i = 0; i < cache->count && cache->is_cramped; i++)
		image_leave_page_cache(cache->images[i]);
}

struct json_object *cache_to_json(const struct cache *cache)
{
	struct json_object *object = json_object_new_object();
	uint64_t kept_bytes = 0;

	for (uint32_t i = 0; i < cache->count; i++)
		kept_bytes += image_cache_bytes(cache->images[i]);
	json_put_string(object, "place", cache->scratch ? "scratch" : "memory");
	json_put_u64(object, "budget_bytes", cache->budget_bytes);
	json_put_u64(object, "bytes", kept_bytes);
	json_put_double(object, "fill_seconds", cache->fill_seconds);
	return object;
}
