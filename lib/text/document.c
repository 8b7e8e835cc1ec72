#include "lib/text/document.h"

#include <inttypes.h>

struct json_object *document_new(const char *format, uint64_t version)
{
	struct json_object *doc = json_object_new_object();

	json_put_string(doc, "format", format);
	json_put_u64(doc, "version", version);
	return doc;
}

int document_check(const struct json_object *doc, const char *format, uint64_t newest_version,
		   const char *what, struct error *err)
{
	const char *found;
	uint64_t version;

	if (json_get_string(doc, "format", &found, err) || strcmp(found, format) != 0)
		return error_set(err, EINVAL, "is not %s", what);
	if (json_get_u64(doc, "version", &version, err))
		return -1;
	if (version && version <= newest_version)
		return 0;
	return error_set(err, ENOTSUP,
			 "is version %" PRIu64 " of %s, and this release reads version %" PRIu64
			 "%s",
			 version, format, newest_version, version ? "; upgrade agekit" : "");
}
