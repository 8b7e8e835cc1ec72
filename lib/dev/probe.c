#include "lib/dev/probe.h"

#include <blkid.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/dev/boot_sector.h"

/* File systems and partition tables keep their signatures this near to either end. */
#define SIGNATURE_REACH_BYTES MIB

static blkid_probe new_prober(int fd)
{
	blkid_probe prober = blkid_new_probe();

	if (!prober || blkid_probe_set_device(prober, fd, 0, 0)) {
		blkid_free_probe(prober);
		return NULL;
	}
	/* A signature with a bad checksum is still somebody's data. */
	blkid_probe_set_superblocks_flags(
		prober, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_UUID | BLKID_SUBLKS_LABEL |
				BLKID_SUBLKS_USAGE | BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(prober, 1);
	blkid_probe_set_partitions_flags(prober, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return prober;
}

static void copy_value(blkid_probe prober, const char *name, char *buf, size_t size_bytes)
{
	const char *value;

	snprintf(buf, size_bytes, "%s",
		 blkid_probe_lookup_value(prober, name, &value, NULL) ? "" : value);
}

static int probe_fd(int fd, const char *name, struct probe *probe, struct error *err)
{
	blkid_probe prober = new_prober(fd);
	const int found = prober ? blkid_do_safeprobe(prober) : -1;
	char usage[16], number[16];

	*probe = (struct probe){ .ambiguous = found == -2 };
	if (found == 0) {
		copy_value(prober, "TYPE", probe->type, sizeof(probe->type));
		copy_value(prober, "UUID", probe->uuid, sizeof(probe->uuid));
		copy_value(prober, "UUID_SUB", probe->member_uuid, sizeof(probe->member_uuid));
		copy_value(prober, "LABEL", probe->label, sizeof(probe->label));
		copy_value(prober, "PTTYPE", probe->partition_table,
			   sizeof(probe->partition_table));
		copy_value(prober, "USAGE", usage, sizeof(usage));
		copy_value(prober, "BLOCK_SIZE", number, sizeof(number));
		probe->sector_bytes = (uint32_t)strtoul(number, NULL, 10);
		probe->is_file_system = strcmp(usage, "filesystem") == 0;
	}
	blkid_free_probe(prober);
	if (probe->is_file_system && boot_sector_disproves(fd, probe->partition_table))
		*probe->partition_table = '\0';
	return found == -1 ? error_set(err, EIO, "%s: cannot read it to tell what it holds", name) :
			     0;
}

int probe_device(const struct device *dev, struct probe *probe, struct error *err)
{
	int ret;

	*probe = (struct probe){ 0 };
	/* libblkid reads through the cache, which a mounted file system or direct I/O leaves stale.
	 */
	if (dev->is_block)
		posix_fadvise(dev->fd, 0, 0, POSIX_FADV_DONTNEED);
	ret = dev->size_bytes ? probe_fd(dev->fd, dev->path, probe, err) : 0;
	/* io_uring puts off a write to a page that is cached, so it would arrive out of order. */
	if (dev->is_block && dev->is_writable)
		posix_fadvise(dev->fd, 0, 0, POSIX_FADV_DONTNEED);
	return ret;
}

/* libblkid wants a descriptor, so it gets a sparse file that has the two ends of @src. */
int probe_source(struct block_source *src, struct probe *probe, struct error *err)
{
	const size_t length = (size_t)min_u64(SIGNATURE_REACH_BYTES, src->size_bytes);
	const uint64_t offsets[] = { 0, src->size_bytes - length };
	void *buf;
	int fd, ret;

	if (src->device)
		return probe_device(src->device, probe, err);
	*probe = (struct probe){ 0 };
	if (!length)
		return 0;
	buf = malloc(length);
	fd = memfd_create("probe", MFD_CLOEXEC);
	ret = buf && fd >= 0 ? 0 : error_errno(err, "%s: cannot probe", src->name);
	for (size_t i = 0; i < ARRAY_SIZE(offsets) && !ret; i++)
		if (source_read(src, buf, length, offsets[i], err) ||
		    fd_write_at(fd, src->name, buf, length, offsets[i], err))
			ret = -1;
	if (!ret)
		ret = probe_fd(fd, src->name, probe, err);
	fd_close(&fd);
	free(buf);
	return ret;
}

bool probe_is_blank(const struct probe *probe)
{
	return !*probe->type && !*probe->partition_table && !probe->ambiguous;
}

struct probe_text probe_describe(const struct probe *probe)
{
	struct probe_text out;
	const bool labelled = *probe->label;

	if (*probe->type)
		snprintf(out.text, sizeof(out.text), "%s %s %s%s%s%s",
			 strchr("aeiox", *probe->type) || strcmp(probe->type, "f2fs") == 0 ? "an" :
											     "a",
			 probe->type, probe->is_file_system ? "file system" : "signature",
			 labelled ? " labelled \"" : "", probe->label, labelled ? "\"" : "");
	else if (*probe->partition_table)
		snprintf(out.text, sizeof(out.text), "a %s partition table",
			 probe->partition_table);
	else
		snprintf(out.text, sizeof(out.text), "%s",
			 probe->ambiguous ? "the signatures of several file systems" :
					    "no known file system");
	return out;
}

int probe_check_overwrite(const struct device *dev, const char *own_uuid, struct error *err)
{
	struct probe probe;

	if (probe_device(dev, &probe, err))
		return -1;
	if (own_uuid && *own_uuid && strcmp(own_uuid, probe.uuid) == 0)
		return 0;
	if (!probe_is_blank(&probe))
		return error_set(err, EEXIST, "%s: holds %s; use --force to overwrite it",
				 dev->path, probe_describe(&probe).text);
	if (!dev->is_block && dev->size_bytes)
		return error_set(err, EEXIST, "%s: already exists; use --force to overwrite it",
				 dev->path);
	return 0;
}

int probe_wipe(const struct device *dev, struct error *err)
{
	blkid_probe prober;
	int found, ret = 0;

	if (!dev->size_bytes)
		return 0;
	prober = new_prober(dev->fd);
	if (!prober)
		return error_errno(err, "%s: cannot probe", dev->path);
	while (!ret && (found = blkid_do_probe(prober)) != 1)
		if (found < 0 || blkid_do_wipe(prober, 0))
			ret = error_errno(err, "%s: cannot erase an old signature", dev->path);
	blkid_free_probe(prober);
	return ret ? ret : device_flush(dev, err);
}
