/* imgstore info IMAGE */
#include "imgstore/commands.h"
#include "imgstore/operands.h"
#include "imgstore/describe.h"
#include "imgstore/partition_list.h"
#include "lib/text/document.h"

struct field {
	const char *label;
	const char *path; /* in the JSON result */
	enum value_style style;
};

static const struct field fields[] = {
	{ "UUID", "uuid", VALUE_PLAIN },
	{ "size", "size", VALUE_SIZE },
	{ "  data", "data_bytes", VALUE_SIZE },
	{ "  zeros", "zero_bytes", VALUE_SIZE },
	{ "  gaps", "gap_bytes", VALUE_SIZE },
	{ "file size", "file_bytes", VALUE_SIZE },
	{ "block size", "provenance.block_size", VALUE_SIZE },
	{ "mkfs", "provenance.mkfs", VALUE_PLAIN },
	{ "mkfs version", "provenance.mkfs_version", VALUE_PLAIN },
	{ "workload", "provenance.workload", VALUE_PLAIN },
	{ "profile", "provenance.profile", VALUE_PLAIN },
	{ "seed", "provenance.seed", VALUE_PLAIN },
	{ "pace", "provenance.pace", VALUE_PLAIN },
	{ "stop", "provenance.stop", VALUE_MEANING },
	{ "file data", "contents", VALUE_MEANING },
	{ "files", "provenance.files", VALUE_COUNT },
	{ "fullness", "provenance.fullness", VALUE_SHARE },
	{ "allocated", "provenance.allocated", VALUE_SHARE },
	{ "RMSE of age", "provenance.rmse.age", VALUE_SHARE },
	{ "RMSE of size", "provenance.rmse.size", VALUE_SHARE },
	{ "RMSE of depth", "provenance.rmse.depth", VALUE_SHARE },
	{ "free space", "provenance.free.bytes", VALUE_SIZE },
	{ "  extents", "provenance.free.extents", VALUE_COUNT },
	{ "  median", "provenance.free.median", VALUE_SIZE },
	{ "  largest", "provenance.free.max", VALUE_SIZE },
	{ "saved", "provenance.saved", VALUE_PLAIN },
	{ "kernel", "provenance.kernel", VALUE_PLAIN },
	{ "agekit", "provenance.agekit", VALUE_PLAIN },
	{ "keep", "provenance.keep", VALUE_PLAIN },
	{ "level", "provenance.level", VALUE_PLAIN },
	{ "frame size", "frame_bytes", VALUE_SIZE },
	{ "format version", "image_version", VALUE_PLAIN },
	{ "digest", "digest", VALUE_PLAIN },
};

static void print_fields(const struct json_object *doc, const struct field *first, size_t count)
{
	for (const struct field *field = first; field < first + count; field++) {
		struct short_text scratch;
		const char *value = describe_value(doc, field->path, field->style, &scratch);

		if (value)
			cli_print_field(field->label, "%s%s", value,
					describe_is_of_ancestor(doc, field->path) ? " (as aged)" :
										    "");
	}
}

static void print_chain(const struct json_object *provenance)
{
	static const struct field link_fields[] = {
		{ "  saved", "parent_saved", VALUE_PLAIN },
		{ "  kernel", "parent_kernel", VALUE_PLAIN },
		{ "  prepare", "prepare", VALUE_PLAIN },
		{ "  command", "command", VALUE_PLAIN },
		{ "  conclude", "conclude", VALUE_PLAIN },
	};
	const struct json_object *chain = json_member(provenance, "chain");
	struct short_text scratch;
	const char *omitted = describe_value(provenance, "chain_omitted", VALUE_COUNT, &scratch);

	for (size_t i = json_length(chain); i--;) {
		const char *digest = json_text(json_member(json_item(chain, i), "parent"));

		cli_print_field(i + 1 == json_length(chain) ? "parent" : "its parent", "%s",
				digest ? digest : "unknown");
		print_fields(json_item(chain, i), link_fields, ARRAY_SIZE(link_fields));
	}
	if (omitted)
		cli_print_field("earlier parents", "%s, not recorded", omitted);
}

static void print_text(const struct json_object *doc, const struct image_facts *facts)
{
	static const char *const kinds[] = {
		[IMAGE_STORED] = "a stored image",
		[IMAGE_RAW] = "a raw image",
		[IMAGE_PLAIN_ZSTD] = "an ordinary zstd file of a raw image",
	};

	cli_print_field("image", "%s, %s", facts->name, kinds[facts->kind]);
	cli_print_field("holds", "%s", probe_describe(&facts->probe).text);
	print_fields(doc, fields, ARRAY_SIZE(fields));
	print_chain(json_member(doc, "provenance"));
}

static int run_info(struct cli *cli, const void *args)
{
	struct json_object *doc;
	struct image *image;
	struct error err;
	int ret = 0;

	(void)args;
	if (image_open_stream(&image, cli->operands[0], &err))
		return cli_fail(cli, &err);
	if (!is_known_image(image)) {
		error_format(&err, ENOTSUP, false,
			     "%s: is not a stored image, and holds no known file system",
			     image_facts(image)->name);
		image_close(image);
		return cli_fail(cli, &err);
	}
	doc = document_new("agekit-imgstore-info", 1);
	describe_image(doc, image);
	if (cli->json) {
		cli_print_json(cli, doc);
	} else {
		print_text(doc, image_facts(image));
		ret = partition_list_print(doc, &err);
		json_object_put(doc);
	}
	image_close(image);
	return ret ? cli_fail(cli, &err) : STATUS_DONE;
}

const struct cli_command info_command = {
	.name = "info",
	.synopsis = "IMAGE",
	.summary = "show what an image holds, and how it was made",
	.details =
		"Shows the file system or the partitions, the sizes, and the provenance: how the image was aged, its"
		" fit and its free space, whether its files' data is written, and the chain of parents and commands that"
		" rollback made it from, where those were recorded. --json gives all of the"
		" provenance. Only the two ends of IMAGE are read, so this is no check of the"
		" rest: use verify. - is standard input.",
	.examples = "imgstore info aged.img.zst\n"
		    "imgstore info --json aged.img.zst | jq .provenance.free.histogram",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_info,
};
