#include "fragstat/input/grep_time.h"

#include "fragstat/input/values.h"
#include "lib/text/jsonio.h"

int grep_time_from_json(struct grep_time *grep, struct result *result,
			const struct json_object *doc, struct error *err)
{
	const struct json_object *warnings = json_member(doc, "warnings");

	if (get_amount(doc, "seconds_per_gib", &grep->seconds_per_gib, err) ||
	    get_optional_amount(doc, "seconds", &grep->seconds, err) ||
	    get_optional_amount(doc, "files", &grep->files, err) ||
	    get_optional_amount(doc, "read_bytes", &grep->read_bytes, err) ||
	    get_optional_amount(doc, "device_bytes", &grep->device_bytes, err) ||
	    get_optional_amount(doc, "unwritten_bytes", &grep->unwritten_bytes, err) ||
	    get_optional_amount(doc, "conditions.fs_read_ahead", &grep->read_ahead_bytes, err) ||
	    json_get_bool(doc, "cold_metadata", &grep->cold_metadata, err))
		return -1;
	for (size_t i = 0; i < json_length(warnings); i++)
		if (json_text(json_item(warnings, i)))
			result_warn(result, "%s", json_text(json_item(warnings, i)));
	grep->is_known = true;
	return 0;
}
