/* A profile as JSON: {"name", "age": [{"value", "share"}], "size": [...], "depth": [...]}. */
#include <math.h>
#include <stdio.h>

#include "ager/profile/bins.h"
#include "lib/text/jsonio.h"

struct json_object *profile_to_json(const struct profile *profile)
{
	struct json_object *json = json_object_new_object();

	json_put_string(json, "name", profile->name);
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		const struct distribution *dist = &profile->axes[axis];
		struct json_object *bins = json_put_array(json, profile_axis_name(axis));

		for (uint32_t i = 0; i < dist->nr_bins; i++) {
			struct json_object *bin = json_put_object(bins, NULL);

			if (axis == AXIS_AGE)
				json_put_double(bin, "value", dist->bins[i].value);
			else
				json_put_u64(bin, "value", (uint64_t)dist->bins[i].value);
			json_put_double(bin, "share", dist->bins[i].share);
			if (axis == AXIS_DEPTH)
				json_put_u64(bin, "folders", dist->bins[i].nr_dirs);
		}
	}
	return json;
}

static int add_bin(struct distribution *dist, enum profile_axis axis,
		   const struct json_object *json, struct error *err)
{
	struct profile_bin bin;
	uint64_t nr_dirs = 0;

	if (json_get_double(json, "value", &bin.value, err) < 0 ||
	    json_get_double(json, "share", &bin.share, err) < 0 ||
	    (axis == AXIS_DEPTH && json_get_u64(json, "folders", &nr_dirs, err) < 0))
		return -1;
	if (nr_dirs > PROFILE_MAX_DIRS)
		return error_set(err, ERANGE, "too many folders");
	bin.nr_dirs = (uint32_t)nr_dirs;
	return bins_add(dist, axis, bin, err);
}

/* The shares are checked, not normalised again, which could change their last bits. */
static int read_axis(struct distribution *dist, enum profile_axis axis,
		     const struct json_object *json, struct error *err)
{
	struct json_object *bins;

	if (json_get_array(json, profile_axis_name(axis), &bins, err) < 0)
		return -1;
	for (size_t i = 0; i < json_object_array_length(bins); i++) {
		if (add_bin(dist, axis, json_object_array_get_idx(bins, i), err) < 0)
			return error_wrap(err, "%s bin %zu", profile_axis_name(axis), i + 1);
	}
	if (fabs(bins_total(dist) - 1) > 1e-9)
		return error_set(err, EINVAL, "the %s shares do not add up to 1",
				 profile_axis_name(axis));
	return 0;
}

int profile_from_json(struct profile *profile, const struct json_object *json, struct error *err)
{
	const char *name;

	*profile = (struct profile){ 0 };
	if (json_get_string(json, "name", &name, err) < 0)
		return error_wrap(err, "profile");
	snprintf(profile->name, sizeof(profile->name), "%s", name);
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		if (read_axis(&profile->axes[axis], axis, json, err) < 0)
			return error_wrap(err, "profile");
	}
	return 0;
}

void profile_put_summary(struct json_object *json, const struct profile *profile)
{
	json_put_string(json, "name", profile->name);
	json_put_string(json, "title", profile->title);
	json_put_double(json, "mean_size", profile_mean(profile, AXIS_SIZE));
	json_put_double(json, "mean_depth", profile_mean(profile, AXIS_DEPTH));
	json_put_double(json, "ticks_per_file", profile_ticks_per_file(profile));
}
