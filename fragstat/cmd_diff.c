/* fragstat diff: two file systems, or two moments of one, side by side. */
#include <inttypes.h>

#include "fragstat/commands.h"
#include "fragstat/figures.h"
#include "fragstat/tables.h"
#include "lib/cli/output.h"
#include "lib/text/document.h"

/* What both sides say of one subject. */
struct comparison {
	enum subject subject;
	const struct histogram *before, *after;
	struct figures figures_before, figures_after;
	struct bin_range range;
};

struct diff {
	const struct input *before, *after;
	struct comparison comparisons[NR_SUBJECTS];
	size_t nr_comparisons;
};

static int compare(struct diff *diff, const struct cli *cli, struct error *err)
{
	for (enum subject subject = 0; subject < NR_SUBJECTS; subject++) {
		struct comparison pair = {
			.subject = subject,
			.before = subject_histogram(&diff->before->result, subject),
			.after = subject_histogram(&diff->after->result, subject),
			.figures_before = subject_figures(&diff->before->result, subject),
			.figures_after = subject_figures(&diff->after->result, subject),
		};

		if (pair.before && pair.after) {
			histogram_cover(pair.before, &pair.range);
			histogram_cover(pair.after, &pair.range);
			diff->comparisons[diff->nr_comparisons++] = pair;
		} else if (pair.before || pair.after) {
			cli_note(cli, "%s: has no figures for %s, so those are not compared",
				 (pair.before ? diff->after : diff->before)->path,
				 subject == SUBJECT_FREE ? "free space" : "files (--files)");
		}
	}
	return diff->nr_comparisons ? 0 :
				      error_set(err, EINVAL, "%s and %s: have nothing to compare",
						diff->before->path, diff->after->path);
}

static void add_change(struct sheet *sheet, double before, double after, enum unit unit)
{
	sheet_quantity(sheet, before, unit);
	sheet_quantity(sheet, after, unit);
	sheet_change(sheet, after - before, unit);
}

static void add_figures(struct sheet *sheet, const struct comparison *pair)
{
	sheet_column(sheet, NULL, "");
	sheet_column(sheet, NULL, "before");
	sheet_column(sheet, NULL, "after");
	sheet_column(sheet, NULL, "change");
	for (size_t i = 0; i < pair->figures_before.count; i++) {
		const struct figure *before = &pair->figures_before.items[i];

		sheet_text(sheet, before->title);
		add_change(sheet, before->value, pair->figures_after.items[i].value, before->unit);
	}
}

static void add_bins(struct sheet *sheet, const struct comparison *pair)
{
	const struct histogram *before = pair->before, *after = pair->after;

	if (!sheet->nr_columns) {
		sheet_column(sheet, "subject", NULL);
		sheet_column(sheet, "from", "length from");
		sheet_column(sheet, "extents_before", "extents before");
		sheet_column(sheet, "extents_after", "after");
		sheet_column(sheet, "extents_change", "change");
		sheet_column(sheet, "bytes_before", "bytes before");
		sheet_column(sheet, "bytes_after", "after");
		sheet_column(sheet, "bytes_change", "change");
	}
	for (uint32_t bin = pair->range.first; bin < pair->range.end; bin++) {
		sheet_text(sheet, subject_key(pair->subject));
		sheet_quantity(sheet, (double)bin_from_bytes(bin), UNIT_BYTES);
		add_change(sheet, (double)before->extents[bin], (double)after->extents[bin],
			   UNIT_COUNT);
		add_change(sheet, (double)before->bytes[bin], (double)after->bytes[bin],
			   UNIT_BYTES);
	}
}

static int print_comparison(const struct comparison *pair, struct error *err)
{
	const double distance = histogram_distance(pair->before, pair->after);
	struct sheet figures = { 0 }, bins = { 0 };
	int ret;

	add_figures(&figures, pair);
	add_bins(&bins, pair);
	ret = sheet_print(&figures, err) ? -1 : sheet_print(&bins, err);
	putchar('\n');
	if (isnan(distance))
		cli_print_field("distance", "none: one side has no extents");
	else
		cli_print_field("distance", "%.3f doublings of extent length, for the average byte",
				distance);
	sheet_free(&figures);
	sheet_free(&bins);
	return ret;
}

static int print_worst(const struct diff *diff, struct error *err)
{
	struct sheet worst = { 0 };
	int ret;

	table_add_worst(&worst, "before", &diff->before->result.files);
	table_add_worst(&worst, "after", &diff->after->result.files);
	ret = sheet_print(&worst, err);
	sheet_free(&worst);
	return ret;
}

static void print_side(const char *name, const struct input *input)
{
	if (input->result.partition)
		cli_print_field(name, "%s, partition %" PRIu32, input->path,
				input->result.partition);
	else
		cli_print_field(name, "%s", input->path);
}

static int print_text(const struct diff *diff, struct error *err)
{
	print_side("before", diff->before);
	print_side("after", diff->after);
	for (size_t i = 0; i < diff->nr_comparisons; i++)
		if (print_comparison(&diff->comparisons[i], err))
			return -1;
	return print_worst(diff, err);
}

static int print_csv(const struct diff *diff, struct error *err)
{
	struct sheet bins = { 0 };
	int ret;

	for (size_t i = 0; i < diff->nr_comparisons; i++)
		add_bins(&bins, &diff->comparisons[i]);
	ret = sheet_write_csv(&bins, stdout, err);
	sheet_free(&bins);
	return ret;
}

static void put_comparison(struct json_object *json, const struct comparison *pair)
{
	const struct histogram *before = pair->before, *after = pair->after;
	struct json_object *change, *bins;

	json_put_double(json, "distance", histogram_distance(before, after));
	change = json_put_object(json, "change");
	for (size_t i = 0; i < pair->figures_before.count; i++)
		json_put_double(change, pair->figures_before.items[i].key,
				pair->figures_after.items[i].value -
					pair->figures_before.items[i].value);
	bins = json_put_array(change, "histogram");
	for (uint32_t bin = pair->range.first; bin < pair->range.end; bin++) {
		struct json_object *item = json_put_object(bins, NULL);

		json_put_u64(item, "from", bin_from_bytes(bin));
		json_put_i64(item, "extents",
			     (int64_t)after->extents[bin] - (int64_t)before->extents[bin]);
		json_put_i64(item, "bytes",
			     (int64_t)after->bytes[bin] - (int64_t)before->bytes[bin]);
	}
}

static struct json_object *diff_to_json(const struct diff *diff)
{
	struct json_object *doc = document_new("agekit-fragstat-diff", 1);

	for (const struct comparison *pair = diff->comparisons;
	     pair < diff->comparisons + diff->nr_comparisons; pair++)
		put_comparison(json_put_object(doc, subject_key(pair->subject)), pair);
	json_put(doc, "before", result_to_json(&diff->before->result, diff->before->path));
	json_put(doc, "after", result_to_json(&diff->after->result, diff->after->path));
	return doc;
}

static int print_diff(struct cli *cli, const struct inputs *inputs, bool csv, struct error *err)
{
	struct diff diff = { .before = inputs->first, .after = inputs->last };

	if (compare(&diff, cli, err))
		return -1;
	if (!cli->json)
		return csv ? print_csv(&diff, err) : print_text(&diff, err);
	cli_print_json(cli, diff_to_json(&diff));
	return 0;
}

static int run_diff(struct cli *cli, const void *args)
{
	return load_and_print(cli, args, print_diff);
}

const struct cli_command diff_command = {
	.name = "diff",
	.synopsis = "BEFORE AFTER",
	.summary = "compare two targets or saved results",
	.details =
		"Each is a target as for show, or a result saved with --json. The distance is the earth mover's distance between the two histograms of bytes: 0 if they have the same shape, and 1 if every byte lies in an extent half or twice as long.\n"
		"The exit status is 0 whether or not the two differ.",
	.examples = "fragstat diff fresh.img aged.img.zst\n"
		    "fragstat diff --files before.json /mnt",
	.options = print_option_table,
	.defaults = &print_defaults,
	.args_bytes = sizeof(struct print_args),
	.min_operands = 2,
	.max_operands = 2,
	.run = run_diff,
};
