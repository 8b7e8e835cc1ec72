/* The timeline's options, and their passage from one sitting of a run to the next. */
#include "ager/target/paths.h"
#include "ager/timeline/timeline.h"
#include "lib/text/jsonio.h"

#define FIELD(name) offsetof(struct timeline_args, name)

const struct cli_option timeline_options[] = {
	{ "timeline", CLI_STRING, FIELD(path), "FILE",
	  .help = "record the fullness, the free space and the latencies as the run goes, for fragstat report; a resumed run carries it on",
	  .role = PATH_OUTPUT },
	{ "timeline-every", CLI_COUNT, FIELD(interval_ops), "OPS", .min = 1, .max = INT64_MAX,
	  .help = "take a sample every OPS operations; the default is 50 in a run, or fewer where they would slow it" },
	{ "timeline-grep", CLI_FLAG, FIELD(grep),
	  .help = "time a cold read of all files at each sample, and of an unaged copy of them; there are then 10 samples by default" },
	{ "timeline-unaged", CLI_STRING, FIELD(unaged), "DEV",
	  .help = "format DEV for that copy, when aging a block device or a directory; it implies --timeline-grep",
	  .role = PATH_TARGET },
	{ 0 },
};

int timeline_recall(struct timeline_args *args, const struct json_object *settings,
		    struct error *err)
{
	struct timeline_args earlier;

	args->grep |= args->unaged != NULL;
	if (!json_find(settings, "timeline"))
		return 0;
	if (json_get_string(settings, "timeline.path", &earlier.path, err) ||
	    json_get_u64(settings, "timeline.every", &earlier.interval_ops, err) ||
	    json_get_bool(settings, "timeline.grep", &earlier.grep, err))
		return -1;
	args->path = args->path ? args->path : earlier.path;
	args->interval_ops = args->interval_ops ? args->interval_ops : earlier.interval_ops;
	args->grep |= earlier.grep;
	return 0;
}

void timeline_remember(const struct timeline_args *args, struct json_object *settings)
{
	struct json_object *json = json_object_new_object();
	char path[PATH_MAX];

	path_absolute(args->path, path);
	/* Not json_put_string(): the path must come back byte for byte. */
	json_put(json, "path", json_object_new_string(path));
	json_put_u64(json, "every", args->interval_ops);
	json_put_bool(json, "grep", args->grep);
	json_put(settings, "timeline", json);
}
