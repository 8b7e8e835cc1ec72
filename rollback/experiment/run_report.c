#include "rollback/experiment/run_report.h"

#include <inttypes.h>

#include "lib/cli/output.h"
#include "lib/cli/table.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

static void put_round(struct json_object *runs, const struct round *round)
{
	struct json_object *run = json_put_object(runs, NULL);
	const bool complete = dirty_is_complete(&round->dirty);

	json_put_u64(run, "run", round->number);
	json_put_i64(run, "exit_status", round->command.status);
	json_put_double(run, "command_seconds", round->command.seconds);
	json_put_string(run, "tracer", round->tracer);
	json_put_bool(run, "complete", complete);
	json_put_string(run, "doubt", complete ? NULL : round->dirty.doubt);
	undo_to_json(&round->undo, run);
	json_put(run, "free_before",
		 round->has_free_before ? free_summary_to_json(&round->free_before) : NULL);
	json_put(run, "free_after",
		 round->has_free_after ? free_summary_to_json(&round->free_after) : NULL);
}

void run_report_print_json(struct cli *cli, const struct run_report *report,
			   const struct error *failure)
{
	struct json_object *doc = document_new(ROLLBACK_RUN_FORMAT, ROLLBACK_RUN_VERSION), *list;

	json_put_string(doc, "image", report->baseline->image);
	json_put_string(doc, "device", report->baseline->device);
	json_put_string(doc, "gaps", gap_policy_names[report->baseline->gaps]);
	json_put_string(doc, "mount", report->mount->folder);
	json_put_string(doc, "mount_options", report->mount->options);
	json_put_bool(doc, "fstrim", report->mount->trim);
	list = json_put_array(doc, "command");
	for (const char *const *word = cli->command_argv; *word; word++)
		json_put_string(list, NULL, *word);
	list = json_put_array(doc, "runs");
	for (size_t i = 0; i < report->nr_rounds; i++)
		put_round(list, &report->rounds[i]);
	if (failure)
		json_put_string(doc, "error", failure->text);
	cli_print_json(cli, doc);
}

static void add_free_cell(struct table *table, bool known, const struct free_summary *summary)
{
	if (known)
		table_cell(table, "%s in %s", format_size(summary->bytes).text,
			   format_count(summary->extents).text);
	else
		table_cell(table, "-");
}

int run_report_print_table(const struct run_report *report, struct error *err)
{
	static const char *const headings[] = { ">RUN",		">STATUS",     ">TIME",
						">DIRTIED",	">ROLLBACK",   "FOUND BY",
						">FREE BEFORE", ">FREE AFTER", NULL };
	struct table table;

	if (!report->nr_rounds)
		return 0;
	table_init(&table, headings);
	for (size_t i = 0; i < report->nr_rounds; i++) {
		const struct round *round = &report->rounds[i];

		table_cell(&table, "%" PRIu64, round->number);
		table_cell(&table, "%d", round->command.status);
		table_cell(&table, "%s", format_duration(round->command.seconds).text);
		table_cell(&table, "%s", format_size(round->undo.dirty_bytes).text);
		table_cell(&table, "%s", format_duration(round->undo.seconds).text);
		table_cell(&table, "%s%s", round->undo.scanned ? "scan" : round->tracer,
			   round->undo.verified ? ", verified" : "");
		add_free_cell(&table, round->has_free_before, &round->free_before);
		add_free_cell(&table, round->has_free_after, &round->free_after);
	}
	return table_print(&table, err);
}
