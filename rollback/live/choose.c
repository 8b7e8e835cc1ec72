#include "rollback/live/choose.h"

#include <sys/sysinfo.h>

#include "lib/cli/output.h"
#include "lib/text/units.h"

/* 4 MiB hold some 60,000 events; a machine with many processors gets less for each. */
#define MOST_BUFFER_BYTES (4 * MIB)
#define LEAST_BUFFER_BYTES MIB
#define ALL_BUFFERS_BYTES (128 * MIB)
/* After a run that dropped events. */
#define GROWTH UINT64_C(4)
#define MOST_GROWTH (GROWTH * GROWTH)

/* Both in the order that auto tries them. */
static const struct dirty_source *const sources[] = { &bpf_source, &blktrace_source,
						      &tracefs_source, &scan_source };
static const char *const choices[] = { "auto", "bpf", "blktrace", "tracefs", "scan", NULL };

const struct cli_option tracer_options[] = {
	{ "tracer", CLI_CHOICE, offsetof(struct tracer_args, choice), .choices = choices,
	  .help = "how to learn what is written; auto, the default, takes the first of the others that works, and the next if that falls short" },
	{ "buffer-size", CLI_SIZE, offsetof(struct tracer_args, buffer_bytes), "SIZE",
	  "the kernel's trace buffer for each processor (default: 4M, less beyond 32 processors); without this option it grows after a run that dropped events",
	  .min = 4 * KIB, .max = GIB },
	{ 0 },
};

static uint64_t default_buffer_bytes(void)
{
	const uint64_t share_bytes = ALL_BUFFERS_BYTES / (uint64_t)get_nprocs_conf();

	return max_u64(min_u64(share_bytes, MOST_BUFFER_BYTES), LEAST_BUFFER_BYTES);
}

/* For auto, from the current source on. */
static int open_source(struct tracing *tracing, struct error *err)
{
	for (; tracing->source_index < ARRAY_SIZE(sources); tracing->source_index++) {
		const struct dirty_source *source = sources[tracing->source_index];

		if (source->open(&tracing->tracer, &tracing->request, err) == 0)
			return 0;
		if (tracing->args->choice || err->code == EINTR)
			return error_wrap(err, "cannot use %s", source->name);
		cli_note(tracing->cli, "cannot use %s: %s", source->name, err->text);
	}
	return -1;
}

int tracing_open(struct tracing *tracing, const struct cli *cli, const struct tracer_args *args,
		 const struct device *dev, const struct baseline *baseline, struct error *err)
{
	*tracing = (struct tracing){
		.cli = cli,
		.args = args,
		.request = { .dev = dev,
			     .baseline = baseline,
			     .buffer_bytes = args->buffer_bytes ? args->buffer_bytes :
								  default_buffer_bytes(),
			     .is_automatic = !args->choice },
		.source_index = args->choice ? args->choice - 1 : 0,
	};
	if (open_source(tracing, err))
		return -1;
	if (!args->choice)
		cli_note(cli, "using %s, the first tracer that works here",
			 tracing->tracer->source->name);
	return 0;
}

/* tracefs is the last resort short of a scan. Its records are smaller than blktrace's. */
static bool should_give_way(const struct dirty_source *source, uint32_t remedies)
{
	if (source == &blktrace_source)
		return remedies & (REMEDY_OTHER_TRACER | REMEDY_LARGER_BUFFER);
	return source == &bpf_source && remedies & REMEDY_OTHER_TRACER;
}

/* Returns whether anything is to change. */
static bool revise(struct tracing *tracing, uint32_t remedies)
{
	struct trace_request *request = &tracing->request;
	bool changed = remedies & REMEDY_REOPEN;

	if (request->is_automatic && should_give_way(sources[tracing->source_index], remedies)) {
		tracing->source_index++;
		changed = true;
	} else if (remedies & REMEDY_LARGER_BUFFER && !tracing->args->buffer_bytes &&
		   request->buffer_bytes < MOST_GROWTH * default_buffer_bytes()) {
		request->buffer_bytes *= GROWTH;
		cli_note(tracing->cli, "using buffers of %s from now on",
			 format_size(request->buffer_bytes).text);
		changed = true;
	}
	if (remedies & REMEDY_RECORD_READS && !request->record_reads) {
		cli_note(tracing->cli,
			 "tracing reads too from now on, in case that command was one");
		changed = request->record_reads = true;
	}
	return changed;
}

int tracing_improve(struct tracing *tracing, uint32_t remedies, struct error *err)
{
	const struct dirty_source *before = tracing->tracer->source;

	if (!revise(tracing, remedies))
		return 0;
	tracing_close(tracing);
	if (open_source(tracing, err))
		return -1;
	if (tracing->tracer->source != before)
		cli_note(tracing->cli, "%s fell short; using %s from now on", before->name,
			 tracing->tracer->source->name);
	return 0;
}

void tracing_close(struct tracing *tracing)
{
	if (tracing->tracer)
		tracing->tracer->source->close(tracing->tracer);
	tracing->tracer = NULL;
}
