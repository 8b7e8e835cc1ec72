#include "rollback/live/choose.h"

#include <sys/sysinfo.h>

#include "lib/cli/output.h"

/* 4 MiB hold some 60,000 events; a machine with many processors gets less for each. */
#define MOST_BUFFER_BYTES (4 * MIB)
#define LEAST_BUFFER_BYTES MIB
#define ALL_BUFFERS_BYTES (128 * MIB)

/* Both in the order that auto tries them. */
static const struct dirty_source *const sources[] = { &blktrace_source, &tracefs_source,
						      &scan_source };
static const char *const choices[] = { "auto", "blktrace", "tracefs", "scan", NULL };

const struct cli_option tracer_options[] = {
	{ "tracer", CLI_CHOICE, offsetof(struct tracer_args, choice), .choices = choices,
	  .help = "how to learn what is written; auto, the default, takes the first of the others that works" },
	{ "buffer-size", CLI_SIZE, offsetof(struct tracer_args, buffer_bytes), "SIZE",
	  "the kernel's trace buffer for each processor (default: 4M, less beyond 32 processors); raise it if events are dropped",
	  .min = 4 * KIB, .max = GIB },
	{ 0 },
};

static uint64_t default_buffer_bytes(void)
{
	const uint64_t share_bytes = ALL_BUFFERS_BYTES / (uint64_t)get_nprocs_conf();

	return max_u64(min_u64(share_bytes, MOST_BUFFER_BYTES), LEAST_BUFFER_BYTES);
}

static int open_first(struct tracer **out, const struct cli *cli,
		      const struct trace_request *request, struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(sources); i++) {
		if (sources[i]->open(out, request, err) == 0) {
			cli_note(cli, "using %s, the first tracer that works here",
				 sources[i]->name);
			return 0;
		}
		if (err->code == EINTR)
			break;
		cli_note(cli, "cannot use %s: %s", sources[i]->name, err->text);
	}
	return -1;
}

int tracer_open(struct tracer **out, const struct cli *cli, const struct tracer_args *args,
		const struct device *dev, const struct baseline *baseline, struct error *err)
{
	const struct trace_request request = {
		.dev = dev,
		.baseline = baseline,
		.buffer_bytes = args->buffer_bytes ? args->buffer_bytes : default_buffer_bytes(),
	};

	if (!args->choice)
		return open_first(out, cli, &request, err);
	if (sources[args->choice - 1]->open(out, &request, err))
		return error_wrap(err, "cannot use %s", choices[args->choice]);
	return 0;
}

void tracer_close(struct tracer *tracer)
{
	if (tracer)
		tracer->source->close(tracer);
}
