/*
 * set_partition DISK NUMBER [START LENGTH]: gives the kernel a partition, in 512-byte sectors, or
 * takes one away. No table is read or written. Debian 13 has dropped addpart and delpart.
 */
#include <fcntl.h>
#include <linux/blkpg.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "lib/text/units.h"

int main(int argc, char **argv)
{
	struct blkpg_partition partition = { 0 };
	struct blkpg_ioctl_arg request = { argc == 5 ? BLKPG_ADD_PARTITION : BLKPG_DEL_PARTITION, 0,
					   sizeof(partition), &partition };
	uint64_t numbers[3] = { 0 };
	bool understood = argc == 3 || argc == 5;
	struct error err;

	for (int i = 2; i < argc && understood; i++)
		understood = parse_count(argv[i], &numbers[i - 2], &err) == 0;
	if (!understood) {
		fputs("usage: set_partition DISK NUMBER [START LENGTH]\n", stderr);
		return 2;
	}
	partition.pno = (int)numbers[0];
	partition.start = (int64_t)(numbers[1] * KERNEL_SECTOR_BYTES);
	partition.length = (int64_t)(numbers[2] * KERNEL_SECTOR_BYTES);
	if (ioctl(open(argv[1], O_RDONLY), BLKPG, &request)) {
		perror(argv[1]);
		return 1;
	}
	return 0;
}
