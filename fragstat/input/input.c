#include "fragstat/input/input.h"

#include <stdlib.h>

#include "fragstat/input/labels.h"
#include "fragstat/input/saved.h"
#include "lib/cli/labelled.h"
#include "lib/cli/output.h"
#include "lib/measure/pasted.h"
#include "lib/measure/sniff.h"
#include "lib/text/suggest.h"

int inputs_add(struct inputs *inputs, const char *path, struct input **input, struct error *err)
{
	if (inputs->count == MAX_INPUTS)
		return error_set(err, E2BIG, "there are more inputs than the limit of %d",
				 MAX_INPUTS);
	*input = calloc(1, sizeof(**input));
	if (!*input)
		return error_no_memory(err);
	(*input)->path = path;
	(*input)->number = ++inputs->count;
	*(inputs->last ? &inputs->last->next : &inputs->first) = *input;
	inputs->last = *input;
	return 0;
}

static int load_path(struct inputs *inputs, const char *path, const struct cli *cli,
		     const struct measure_options *options, struct error *err)
{
	struct text_reader *reader;
	struct input *input;
	int ret;

	if (!sniff_is_text(path))
		return inputs_add(inputs, path, &input, err) ?
			       -1 :
			       measure(&input->result, path, options, cli, err);
	if (text_open(&reader, path, JSON_MAX_BYTES, err))
		return -1;
	ret = sniff_is_pasted(reader, err);
	if (ret > 0)
		ret = inputs_add(inputs, path, &input, err) ?
			      -1 :
			      pasted_read(&input->result, reader, err);
	else if (ret == 0)
		ret = saved_read(inputs, reader, path, err);
	text_close(reader);
	return ret;
}

/* What was saved or pasted cannot be measured anew, so an option that it cannot obey is named. */
static void apply_options(struct input *input, const struct cli *cli,
			  const struct measure_options *options)
{
	struct file_summary *files = &input->result.files;
	const uint64_t nr_split =
		files->count - files->contiguous - files->empty - files->unmeasured;

	if (options->partition && options->partition != input->result.partition)
		cli_warn(cli, "%s: is not a disk, so --partition does not apply to it",
			 input->path);
	if (!cli_given(cli, "worst"))
		return;
	if (files->nr_worst < min_u64(options->max_worst, nr_split))
		cli_note(cli, "%s: was saved with only %zu worst files", input->path,
			 files->nr_worst);
	while (files->nr_worst > options->max_worst)
		free(files->worst[--files->nr_worst].path);
}

static int load_operand(struct inputs *inputs, const char *operand, const struct cli *cli,
			const struct measure_options *options, struct error *err)
{
	const char *path = labelled_path(operand);
	const struct input *previous = inputs->last;

	if (load_path(inputs, path, cli, options, err))
		return -1;
	for (struct input *input = previous ? previous->next : inputs->first; input;
	     input = input->next) {
		for (size_t warning = 0; warning < input->result.nr_warnings; warning++)
			cli_warn(cli, "%s: %s", path, input->result.warnings[warning]);
		apply_options(input, cli, options);
		if (path == operand)
			continue;
		input->label = strndup(operand, (size_t)(path - operand - 1));
		if (!input->label)
			return error_no_memory(err);
	}
	return 0;
}

int inputs_load(struct inputs *inputs, const struct cli *cli, const struct measure_options *options,
		struct error *err)
{
	for (size_t i = 0; i < cli->nr_operands; i++)
		if (load_operand(inputs, cli->operands[i], cli, options, err))
			return -1;
	return labels_assign(inputs, err);
}

int inputs_choose_reference(struct inputs *inputs, const char *label, struct error *err)
{
	struct suggestion suggestion = { .typed = label };

	inputs_for_each(input, inputs) {
		suggestion_offer(&suggestion, input->label);
		if (strcmp(input->label, label) != 0)
			continue;
		inputs->reference = input;
		if (input->result.has_free || input->result.has_files || input->grep.is_known)
			return 0;
		return error_set(err, EINVAL, "%s: is neither a file system nor a grep test",
				 label);
	}
	return error_set(err, EINVAL, "no input is called \"%s\"; %s \"%s\"", label,
			 suggestion.best ? "the nearest is" : "the first is",
			 suggestion.best ? suggestion.best : inputs->first->label);
}

void inputs_free(struct inputs *inputs)
{
	while (inputs->first) {
		struct input *input = inputs->first;

		inputs->first = input->next;
		result_free(&input->result);
		aging_free(&input->aging);
		timeline_free(&input->timeline);
		runs_free(&input->runs);
		comparison_free(&input->comparison);
		free(input->label);
		free(input);
	}
	*inputs = (struct inputs){ 0 };
}
