#include "lib/cli/meter.h"

#include <stdio.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/text/units.h"

#define REDRAW_NS UINT64_C(200000000)
#define ERASE_LINE "\r\033[K"
#define WRAP_OFF "\033[?7l"
#define WRAP_ON "\033[?7h"

static void draw(const struct meter *meter, uint64_t done, uint64_t total, double seconds)
{
	struct short_text (*const format)(uint64_t) = meter->unit ? format_count : format_size;
	const double rate = (double)(done - min_u64(done, meter->first_done)) / seconds;
	char forecast[96] = "";

	if (total && done <= total && rate > 0)
		snprintf(forecast, sizeof(forecast), ", %.0f%%, ETA %s",
			 100.0 * (double)done / (double)total,
			 format_duration((double)(total - done) / rate).text);
	fprintf(stderr, ERASE_LINE WRAP_OFF "%s: %s%s%s, %s/s%s" WRAP_ON, meter->label,
		format(done).text, meter->unit ? " " : "", meter->unit ? meter->unit : "",
		format((uint64_t)rate).text, forecast);
}

static void update(struct progress *progress, uint64_t done, uint64_t total)
{
	struct meter *meter = container_of(progress, struct meter, progress);
	const uint64_t now = clock_nanoseconds();
	uint_fast64_t due = atomic_load(&meter->next_draw_ns);

	/* Whichever thread moves the deadline out of reach has the meter to itself. */
	if (now < due || !atomic_compare_exchange_strong(&meter->next_draw_ns, &due, UINT64_MAX))
		return;
	if (meter->start_ns) {
		draw(meter, done, total, (double)(now - meter->start_ns) / 1e9);
	} else {
		meter->start_ns = now;
		meter->first_done = done;
	}
	atomic_store(&meter->next_draw_ns, now + REDRAW_NS);
}

struct progress *meter_start(struct meter *meter, const struct cli *cli, const char *label,
			     const char *unit)
{
	*meter = (struct meter){ .progress.update = update, .label = label, .unit = unit };
	return !cli->quiet && isatty(STDERR_FILENO) ? &meter->progress : NULL;
}

void meter_finish(struct meter *meter)
{
	if (meter->start_ns)
		fputs(ERASE_LINE, stderr);
	meter->start_ns = 0;
}
