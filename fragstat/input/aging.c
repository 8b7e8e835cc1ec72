#include "fragstat/input/aging.h"

#include <stdlib.h>

#include "fragstat/input/values.h"
#include "lib/text/jsonio.h"

const char *const fit_names[NR_FITS] = { "age", "size", "depth" };

static int read_bins(struct fit *fit, const struct json_object *list, const char *path,
		     struct error *err)
{
	const size_t count = json_object_array_length(list);

	if (count > MAX_FIT_BINS)
		return error_set(err, E2BIG, "%s: has more bins than the limit of %d", path,
				 MAX_FIT_BINS);
	fit->bins = calloc(count + 1, sizeof(*fit->bins));
	if (!fit->bins)
		return error_no_memory(err);
	for (; fit->nr_bins < count; fit->nr_bins++) {
		const struct json_object *item = json_object_array_get_idx(list, fit->nr_bins);
		struct fit_bin *bin = &fit->bins[fit->nr_bins];

		if (get_amount(item, "value", &bin->value, err) ||
		    get_amount(item, "target", &bin->target, err) ||
		    get_optional_amount(item, "achieved", &bin->achieved, err))
			return error_wrap(err, "%s[%zu]", path, fit->nr_bins);
	}
	return 0;
}

static int read_fit(struct fit *fit, const struct json_object *doc, const char *name,
		    struct error *err)
{
	struct json_object *list;
	char path[32];

	snprintf(path, sizeof(path), "rmse.%s", name);
	if (get_optional_amount(doc, path, &fit->rmse, err))
		return -1;
	snprintf(path, sizeof(path), "distributions.%s", name);
	if (!json_find(doc, path))
		return 0;
	return json_get_array(doc, path, &list, err) ? -1 : read_bins(fit, list, path, err);
}

static int read_latencies(struct aging *aging, const struct json_object *doc, struct error *err)
{
	const struct json_object *table = json_find(doc, "latency");

	if (!table)
		return 0;
	if (!json_object_is_type(table, json_type_object))
		return error_set(err, EINVAL, "key \"latency\" is not an object");
	json_object_object_foreach(table, name, figures) {
		struct run_latency *row = &aging->latencies[aging->nr_latencies];

		if (latency_check_kind(name, aging->nr_latencies, err) ||
		    latency_from_json(row->figures, figures, err))
			return error_wrap(err, "latency.%s", name);
		snprintf(row->kind, sizeof(row->kind), "%s", name);
		aging->nr_latencies++;
	}
	return get_optional_amount(doc, "latency_from_ops", &aging->latency_from_ops, err);
}

int aging_from_json(struct aging *aging, const struct json_object *doc, struct error *err)
{
	aging_free(aging);
	aging->is_known = true;
	get_optional_name(doc, "workload", aging->workload, sizeof(aging->workload));
	get_optional_name(doc, "profile", aging->profile, sizeof(aging->profile));
	get_optional_name(doc, "stop", aging->stop, sizeof(aging->stop));
	if (get_amount(doc, "ops", &aging->ops, err) ||
	    get_optional_amount(doc, "files", &aging->files, err) ||
	    get_optional_amount(doc, "overwrites", &aging->overwrites, err) ||
	    get_optional_amount(doc, "fullness", &aging->fullness, err) ||
	    get_optional_amount(doc, "seconds", &aging->seconds, err) ||
	    read_latencies(aging, doc, err))
		return -1;
	for (size_t kind = 0; kind < NR_FITS; kind++)
		if (read_fit(&aging->fits[kind], doc, fit_names[kind], err))
			return -1;
	return 0;
}

void aging_free(struct aging *aging)
{
	for (size_t kind = 0; kind < NR_FITS; kind++)
		free(aging->fits[kind].bins);
	*aging = (struct aging){ 0 };
}
