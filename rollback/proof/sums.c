#include "rollback/proof/sums.h"

#include "lib/text/units.h"

int sums_open(struct sums *sums, const struct device *dev, const struct placement *placement,
	      struct error *err)
{
	sums->dev = dev;
	sums->end_sector = UINT64_MAX;
	if (counters_describe(dev->devno, &sums->counting, err))
		return -1;
	if (!sums->counting.is_kept)
		return tally_open(&sums->tally, placement->disk, err);
	if (!sums->counting.is_of_whole_disk) {
		sums->first_sector = placement->start_sector;
		sums->end_sector = sums->first_sector + dev->size_bytes / KERNEL_SECTOR_BYTES;
	}
	return 0;
}

void sums_close(struct sums *sums)
{
	tally_close(&sums->tally);
}

static int read_count(const struct sums *sums, uint64_t *nr_sectors, struct error *err)
{
	return sums->counting.is_kept ?
		       counters_changed_sectors(sums->dev->devno, nr_sectors, err) :
		       tally_read(&sums->tally, nr_sectors, err);
}

int sums_start(struct sums *sums, struct error *err)
{
	sums->traced_sectors = 0;
	return read_count(sums, &sums->counted_before, err);
}

static uint64_t covered(const struct sums *sums, uint64_t sector, uint64_t nr_sectors)
{
	const uint64_t start = max_u64(sector, sums->first_sector);
	const uint64_t end = min_u64(sector + nr_sectors, sums->end_sector);

	return start < end ? end - start : 0;
}

void sums_add(struct sums *sums, uint64_t sector, uint64_t nr_sectors)
{
	sums->traced_sectors += covered(sums, sector, nr_sectors);
}

/* The refusal may be read before the write, so the sum can wrap around for a while. */
void sums_refuse(struct sums *sums, uint64_t sector, uint64_t nr_sectors)
{
	if (sums->counting.omits_refused)
		sums->traced_sectors -= covered(sums, sector, nr_sectors);
}

void sums_add_totals(struct sums *sums, uint64_t queued_sectors, uint64_t refused_sectors)
{
	sums->traced_sectors += queued_sectors;
	if (sums->counting.omits_refused)
		sums->traced_sectors -= refused_sectors;
}

void sums_audit(const struct sums *sums, struct dirty_set *dirty)
{
	struct error err;
	uint64_t counted;

	if (read_count(sums, &counted, &err)) {
		dirty_doubt(dirty, "at the end, %s", err.text);
		return;
	}
	counted -= sums->counted_before;
	if (!counted && sums->counting.is_kept && !counters_are_running(sums->dev)) {
		dirty_doubt(dirty, "the kernel keeps no counters for the device (iostats is 0)");
	} else if (counted != sums->traced_sectors) {
		dirty_doubt(dirty, "it shows %s sectors changed, and the kernel counted %s",
			    format_count(sums->traced_sectors).text, format_count(counted).text);
		dirty->remedies |= REMEDY_OTHER_TRACER;
	}
}
