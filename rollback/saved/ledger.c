#include "rollback/saved/ledger.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/sysmacros.h>

#include "lib/base/array.h"
#include "lib/base/stop.h"

#define MAX_SECTORS (INT64_MAX / KERNEL_SECTOR_BYTES)

static int count_event(struct ledger *ledger, const struct block_event *event, struct error *err)
{
	struct cpu_tally *tally;

	if (event->cpu >= LEDGER_MAX_CPUS)
		return error_set(err, ERANGE, "CPU %" PRIu32 " is over the limit of %d", event->cpu,
				 LEDGER_MAX_CPUS - 1);
	if (array_reserve(ledger->cpus, ledger->cpu_capacity, (size_t)event->cpu + 1, err))
		return -1;
	while (ledger->nr_cpus <= event->cpu)
		ledger->cpus[ledger->nr_cpus++] = (struct cpu_tally){ .lowest = UINT32_MAX };
	tally = &ledger->cpus[event->cpu];
	tally->nr_events++;
	tally->lowest = (uint32_t)min_u64(tally->lowest, event->sequence);
	tally->highest = (uint32_t)max_u64(tally->highest, event->sequence);
	ledger->is_wide = event->is_wide;
	ledger->nr_events++;
	return 0;
}

static int note_remap(struct ledger *ledger, const struct block_event *event, struct error *err)
{
	const uint64_t shift_sectors = event->sector - event->from_sector;
	struct remap *remap = ledger->remaps;

	while (remap < ledger->remaps + ledger->nr_remaps &&
	       remap->from_device != event->from_device)
		remap++;
	if (remap == ledger->remaps + LEDGER_MAX_REMAPS)
		return error_set(err, ERANGE, "remaps from more than %d devices",
				 LEDGER_MAX_REMAPS);
	if (remap == ledger->remaps + ledger->nr_remaps)
		ledger->remaps[ledger->nr_remaps++] =
			(struct remap){ event->from_device, .shift_sectors = shift_sectors };
	remap->varies |=
		remap->shift_sectors != shift_sectors || event->sector < event->from_sector;
	return 0;
}

static int note_device(struct ledger *ledger, dev_t device, struct error *err)
{
	if (ledger->has_device && ledger->device != device)
		return error_set(err, EINVAL,
				 "events of two devices, %u,%u and %u,%u; give the trace of one",
				 major(ledger->device), minor(ledger->device), major(device),
				 minor(device));
	ledger->has_device = true;
	ledger->device = device;
	return 0;
}

static int note_write(struct ledger *ledger, const struct block_event *event, struct error *err)
{
	struct extent_pile *pile;

	if (!range_fits(event->sector, event->nr_sectors, MAX_SECTORS))
		return error_set(err, ERANGE,
				 "sector %" PRIu64 " + %" PRIu64 " is beyond any device",
				 event->sector, event->nr_sectors);
	if (event->stage == STAGE_QUEUED) {
		pile = event->discards ? &ledger->queued_discards : &ledger->queued;
	} else if (event->discards) {
		/* Discards that lie apart get merged, and then show as one range. */
		ledger->discards_later = true;
		return 0;
	} else {
		pile = event->stage == STAGE_ISSUED ? &ledger->issued : &ledger->completed;
	}
	return extent_pile_add(pile, event->sector * KERNEL_SECTOR_BYTES,
			       event->nr_sectors * KERNEL_SECTOR_BYTES, err);
}

int ledger_add(void *ctx, const struct block_event *event, struct error *err)
{
	struct ledger *ledger = ctx;

	if (stop_check(err) || count_event(ledger, event, err))
		return -1;
	if (event->stage == STAGE_REMAPPED)
		return event->nr_sectors ? note_remap(ledger, event, err) : 0;
	if (note_device(ledger, event->device, err))
		return -1;
	if (!event->writes || event->stage == STAGE_OTHER)
		return 0;
	if (event->passthrough)
		return error_set(
			err, ENOTSUP,
			"a passthrough command wrote, and the trace does not say where; use --scan");
	return event->nr_sectors ? note_write(ledger, event, err) : 0;
}

static int check_sequences(const struct ledger *ledger, struct error *err)
{
	for (size_t cpu = 0; cpu < ledger->nr_cpus; cpu++) {
		const struct cpu_tally *tally = &ledger->cpus[cpu];
		const uint64_t expected = (uint64_t)tally->highest + (tally->lowest == 0);

		if (tally->nr_events < expected)
			return error_set(
				err, EBADMSG,
				"shows lost events, or was filtered afterwards: CPU %zu has %" PRIu64
				" of %" PRIu64,
				cpu, tally->nr_events, expected);
		if (tally->nr_events > expected)
			return error_set(err, EBADMSG,
					 "is more than one trace: CPU %zu repeats sequence numbers",
					 cpu);
	}
	return 0;
}

static int check_within(const struct extent_set *part, const struct extent_set *whole,
			const char *verdict, const char *fault, struct error *err)
{
	extent_set_for_each(extent, part)
		if (!extent_set_covers(whole, extent->start_bytes, extent_bytes(extent)))
			return error_set(err, EBADMSG,
					 "%s: a write in sectors %" PRIu64 " to %" PRIu64 " %s",
					 verdict, extent->start_bytes / KERNEL_SECTOR_BYTES,
					 extent->end_bytes / KERNEL_SECTOR_BYTES - 1, fault);
	return 0;
}

/*
 * An event that the kernel drops leaves no hole in the sequence numbers, and neither does a file
 * that ends early; but a write then lacks one of its stages. Only a device that issues requests
 * shows every completion: device-mapper does not.
 */
static int check_stages(const struct extent_set *queued, const struct extent_set *issued,
			const struct extent_set *completed, struct error *err)
{
	static const char lost[] = "shows lost events", cut[] = "is cut short, or lost events";

	if (queued->count &&
	    (check_within(issued, queued, lost, "was issued but never queued", err) ||
	     check_within(completed, queued, lost, "was completed but never queued", err)))
		return -1;
	if (issued->count && completed->count &&
	    (check_within(queued, completed, cut, "was never completed", err) ||
	     check_within(issued, completed, cut, "was never completed", err)))
		return -1;
	return 0;
}

int ledger_close(struct ledger *ledger, struct error *err)
{
	struct extent_set *written = &ledger->written, issued = { 0 }, completed = { 0 };
	struct extent_set discarded = { 0 };
	int ret = 0;

	if (!ledger->has_device)
		return error_set(err, EINVAL,
				 "holds no events, in blktrace's format or blkparse's default one");
	if (check_sequences(ledger, err) || extent_pile_drain(&ledger->queued, written, err) ||
	    extent_pile_drain(&ledger->issued, &issued, err) ||
	    extent_pile_drain(&ledger->completed, &completed, err) ||
	    extent_pile_drain(&ledger->queued_discards, &discarded, err) ||
	    check_stages(written, &issued, &completed, err) ||
	    extent_set_union(written, written, &issued, err) ||
	    extent_set_union(written, written, &completed, err) ||
	    extent_set_union(written, written, &discarded, err))
		ret = -1;
	else if (ledger->discards_later && !discarded.count)
		ret = error_set(
			err, EINVAL,
			"has discards without the queue events (Q) that give their ranges; use --scan");
	extent_set_free(&issued);
	extent_set_free(&completed);
	extent_set_free(&discarded);
	return ret;
}

bool ledger_partition_start(const struct ledger *ledger, uint64_t *start_sector)
{
	for (size_t i = 0; i < ledger->nr_remaps; i++) {
		if (ledger->remaps[i].from_device == ledger->device && !ledger->remaps[i].varies) {
			*start_sector = ledger->remaps[i].shift_sectors;
			return true;
		}
	}
	return false;
}

void ledger_free(struct ledger *ledger)
{
	extent_pile_free(&ledger->queued);
	extent_pile_free(&ledger->queued_discards);
	extent_pile_free(&ledger->issued);
	extent_pile_free(&ledger->completed);
	extent_set_free(&ledger->written);
	free(ledger->cpus);
	*ledger = (struct ledger){ 0 };
}
