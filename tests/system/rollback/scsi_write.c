/* scsi_write DEVICE BLOCK: overwrites one 4 KiB block by a passthrough WRITE(10), not by a bio. */
#include <fcntl.h>
#include <scsi/scsi.h>
#include <scsi/sg.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "lib/base/bytes.h"
#include "lib/text/units.h"

int main(int argc, char **argv)
{
	uint8_t command[10] = { WRITE_10 }, data[4096];
	struct sg_io_hdr request = {
		.interface_id = 'S',
		.dxfer_direction = SG_DXFER_TO_DEV,
		.cmd_len = sizeof(command),
		.cmdp = command,
		.dxfer_len = sizeof(data),
		.dxferp = data,
	};
	struct error err;
	uint64_t block;

	if (argc != 3 || parse_count(argv[2], &block, &err)) {
		fputs("usage: scsi_write DEVICE BLOCK\n", stderr);
		return 2;
	}
	memset(data, 'x', sizeof(data));
	put_be32(command + 2, (uint32_t)block);
	put_be16(command + 7, 1);
	if (ioctl(open(argv[1], O_RDWR), SG_IO, &request)) {
		perror(argv[1]);
		return 1;
	}
	return request.status != 0;
}
