/* imgstore list DIR... */
#include <fts.h>
#include <sys/stat.h>

#include "imgstore/commands.h"
#include "imgstore/operands.h"
#include "imgstore/describe.h"
#include "lib/base/stop.h"
#include "lib/cli/table.h"
#include "lib/text/document.h"

struct catalogue {
	const struct cli *cli;
	struct json_object *images, *unreadable;
};

struct column {
	const char *heading;
	const char *path; /* in an image's JSON */
	enum value_style style;
	const char *other_path, *other_prefix; /* what to show where there is no such value */
};

static const struct column columns[] = {
	{ "IMAGE", "image", VALUE_PLAIN, NULL, NULL },
	{ "FS", "fs", VALUE_PLAIN, "partition_table", "" },
	{ "PROFILE", "provenance.profile", VALUE_PLAIN, "provenance.workload", "" },
	{ ">SEED", "provenance.seed", VALUE_PLAIN, NULL, NULL },
	{ ">SIZE", "size", VALUE_SIZE, NULL, NULL },
	{ ">FULLNESS", "provenance.fullness", VALUE_SHARE, "provenance.allocated", "~" },
	{ ">FILES", "provenance.files", VALUE_COUNT, NULL, NULL },
	{ ">FREE EXTENTS", "provenance.free.extents", VALUE_COUNT, NULL, NULL },
	{ "DATA", "contents", VALUE_PLAIN, NULL, NULL },
	{ "PACE", "provenance.pace", VALUE_PLAIN, NULL, NULL },
	{ "STOP", "provenance.stop", VALUE_PLAIN, NULL, NULL },
	{ "KEEP", "provenance.keep", VALUE_PLAIN, NULL, NULL },
	{ ">FILE SIZE", "file_bytes", VALUE_SIZE, NULL, NULL },
};

static void note_unreadable(const struct catalogue *catalogue, const char *path,
			    const struct error *err)
{
	struct json_object *entry = json_put_object(catalogue->unreadable, NULL);

	cli_warn(catalogue->cli, "%s", err->text);
	json_put_string(entry, "image", path);
	json_put_string(entry, "error", err->text);
}

/* Other files are passed over in silence, but not an image that cannot be read. */
static void add_file(const struct catalogue *catalogue, const char *path)
{
	struct image *image;
	struct error err;

	if (image_open(&image, path, &err)) {
		if (err.code != ENOTSUP && err.code != ENODATA)
			note_unreadable(catalogue, path, &err);
		return;
	}
	if (image_is_stored(image) || image_facts(image)->probe.is_file_system)
		describe_image(json_put_object(catalogue->images, NULL), image);
	image_close(image);
}

static void add_entry(const struct catalogue *catalogue, const FTSENT *entry)
{
	struct error err;
	struct stat st;

	if (entry->fts_errno) {
		error_format(&err, entry->fts_errno, true, "%s: cannot read", entry->fts_path);
		note_unreadable(catalogue, entry->fts_path, &err);
	} else if (stat(entry->fts_path, &st) == 0 && S_ISREG(st.st_mode)) {
		add_file(catalogue, entry->fts_path);
	}
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
	return strverscmp((*a)->fts_name, (*b)->fts_name);
}

static int add_folder(const struct catalogue *catalogue, const char *path, struct error *err)
{
	char *const roots[] = { (char *)path, NULL };
	const FTSENT *entry;
	struct stat st;
	int ret = 0;
	FTS *walk;

	if (stat(path, &st) ||
	    !(walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR | FTS_XDEV,
			      by_name)))
		return error_errno(err, "%s: cannot list", path);
	while (!(ret = stop_check(err)) && (entry = fts_read(walk)))
		add_entry(catalogue, entry);
	fts_close(walk);
	return ret;
}

static void add_cell(struct table *table, const struct json_object *image, const struct column *c)
{
	const bool is_old = describe_is_of_ancestor(image, c->path);
	struct short_text scratch, other_scratch;
	const char *value = describe_value(image, c->path, c->style, &scratch);
	const char *other = c->other_path ?
				    describe_value(image, c->other_path, c->style, &other_scratch) :
				    NULL;

	if (other && (!value || is_old))
		table_cell(table, "%s%s", c->other_prefix, other);
	else
		table_cell(table, "%s%s", value ? value : "-", value && is_old ? "+" : "");
}

static int print_table(const struct json_object *images, struct error *err)
{
	const char *headings[ARRAY_SIZE(columns) + 1] = { 0 };
	struct table table;

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		headings[i] = columns[i].heading;
	table_init(&table, headings);
	for (size_t row = 0; row < json_object_array_length(images); row++) {
		const struct json_object *image = json_object_array_get_idx(images, row);

		for (const struct column *c = columns; c < columns + ARRAY_SIZE(columns); c++)
			add_cell(&table, image, c);
	}
	return table_print(&table, err);
}

static int run_list(struct cli *cli, const void *args)
{
	struct json_object *doc = document_new("agekit-imgstore-list", 1);
	struct catalogue catalogue = { .cli = cli, .images = json_put_array(doc, "images") };
	struct error err;
	int ret = 0, status;

	(void)args;
	catalogue.unreadable = json_put_array(doc, "unreadable");
	for (size_t i = 0; i < cli->nr_operands && !ret; i++)
		ret = add_folder(&catalogue, cli->operands[i], &err);
	status = json_object_array_length(catalogue.unreadable) ? STATUS_FAILED : STATUS_DONE;
	if (!ret && cli->json)
		cli_print_json(cli, json_object_get(doc));
	else if (!ret && json_object_array_length(catalogue.images))
		ret = print_table(catalogue.images, &err);
	else if (!ret)
		cli_note(cli, "no images found");
	json_object_put(doc);
	return ret ? cli_fail(cli, &err) : status;
}

const struct cli_command list_command = {
	.name = "list",
	.synopsis = "DIR...",
	.summary = "make a catalogue of the images in a folder",
	.details =
		"Lists the stored and raw images in each DIR and its subfolders, whatever their"
		" names. Other files are passed over. An image that cannot be read gets a warning,"
		" and makes the exit status 1. Where ager did not record the fullness, the share of"
		" blocks that are allocated stands in for it, marked with ~. DATA says whether the files"
		" are written, and STOP why the aging ended. + marks what was so before a command"
		" made a new image of it.",
	.examples =
		"imgstore list images/\n"
		"imgstore list --json images/ | jq -r '.images[] | select(.fs == \"xfs\").image'",
	.min_operands = 1,
	.max_operands = CLI_ANY_NUMBER,
	.run = run_list,
};
