#include "rollback/proof/opcodes.h"

#define IS_AMONG(code, list) (memchr(list, code, sizeof(list)) != NULL)

/* READ of 6, 10 and 16 bytes */
const struct opcode_list scsi_block_reads = { { 0x08, 0x28, 0x88 }, 3 };
/* WRITE of 6, 10 and 16 bytes, WRITE SAME of 10 and 16, UNMAP, WRITE ATOMIC; any of 32 bytes. */
const struct opcode_list scsi_block_writes = { { 0x0a, 0x2a, 0x8a, 0x41, 0x93, 0x42, 0x9c, 0x7f },
					       8 };
const struct opcode_list nvme_block_reads = { { 0x02 }, 1 };
/* Write, Write Zeroes, Dataset Management */
const struct opcode_list nvme_block_writes = { { 0x01, 0x08, 0x09 }, 3 };

enum {
	SCSI_ATA_16 = 0x85,
	SCSI_SERVICE_ACTION_IN = 0x9e,
	SCSI_ATA_12 = 0xa1,
	ATA_SMART = 0xb0,
	NVME_SET_FEATURES = 0x09,
	NVME_FIRST_VENDOR_FEATURE = 0xc0,
};

static const uint8_t scsi_harmless[] = {
	0x00,			/* TEST UNIT READY */
	0x03,			/* REQUEST SENSE */
	0x08, 0x28, 0x88, 0xa8, /* READ */
	0x12,			/* INQUIRY */
	0x1a, 0x5a,		/* MODE SENSE */
	0x1b,			/* START STOP UNIT */
	0x1c,			/* RECEIVE DIAGNOSTIC RESULTS */
	0x1e,			/* PREVENT ALLOW MEDIUM REMOVAL */
	0x23,			/* READ FORMAT CAPACITIES */
	0x25,			/* READ CAPACITY */
	0x2f, 0x8f, 0xaf,	/* VERIFY */
	0x34, 0x90,		/* PRE-FETCH */
	0x35, 0x91,		/* SYNCHRONIZE CACHE */
	0x37, 0xb7,		/* READ DEFECT DATA */
	0x3c, 0x9b,		/* READ BUFFER */
	0x4a,			/* GET EVENT STATUS NOTIFICATION */
	0x4d,			/* LOG SENSE */
	0x5e,			/* PERSISTENT RESERVE IN */
	0xa0,			/* REPORT LUNS */
	0xa2,			/* SECURITY PROTOCOL IN */
	0xa3,			/* MAINTENANCE IN */
};

/* READ CAPACITY, READ LONG, GET LBA STATUS, GET STREAM STATUS, GET PHYSICAL ELEMENT STATUS */
static const uint8_t scsi_harmless_actions[] = { 0x10, 0x11, 0x12, 0x16, 0x17 };

static const uint8_t ata_harmless[] = {
	0x20, 0x24, 0x25, 0x60, 0xc8, /* READ */
	0x27, 0xf8,		      /* READ NATIVE MAX ADDRESS */
	0x2f, 0x47,		      /* READ LOG */
	0x40, 0x42,		      /* READ VERIFY */
	0xa1, 0xec,		      /* IDENTIFY */
	0xe0, 0xe1, 0xe2, 0xe3, 0xe5, /* STANDBY, IDLE, CHECK POWER MODE */
	0xe7, 0xea,		      /* FLUSH CACHE */
	0xef,			      /* SET FEATURES */
};

/* Not WRITE LOG, by which a drive can be told to fill itself with a pattern. */
static const uint8_t smart_harmless[] = { 0xd0, 0xd1, 0xd2, 0xd5, 0xd8, 0xda };

static const uint8_t nvme_admin_harmless[] = {
	0x00, 0x01, 0x04, 0x05, /* deleting and creating queues */
	0x02,			/* Get Log Page */
	0x06,			/* Identify */
	0x08,			/* Abort */
	0x0a,			/* Get Features */
	0x0c,			/* Asynchronous Event Request */
	0x14,			/* Device Self-test */
	0x18,			/* Keep Alive */
	0x1a,			/* Directive Receive */
	0x7c,			/* Doorbell Buffer Config */
	0x7f,			/* Fabrics */
	0x82,			/* Security Receive */
	0x86,			/* Get LBA Status */
};

static const uint8_t nvme_io_harmless[] = {
	0x00, /* Flush */
	0x02, /* Read */
	0x05, /* Compare */
	0x0c, /* Verify */
	0x0e, /* Reservation Report */
	0x12, /* I/O Management Receive */
};

static bool ata_is_harmless(uint8_t command, uint8_t features)
{
	return command == ATA_SMART ? IS_AMONG(features, smart_harmless) :
				      IS_AMONG(command, ata_harmless);
}

bool scsi_is_harmless(const uint8_t *command, size_t length_bytes)
{
	if (length_bytes < 6)
		return false;
	switch (command[0]) {
	case SCSI_ATA_12:
		return length_bytes >= 12 && ata_is_harmless(command[9], command[3]);
	case SCSI_ATA_16:
		return length_bytes >= 16 && ata_is_harmless(command[14], command[4]);
	case SCSI_SERVICE_ACTION_IN:
		return IS_AMONG(command[1] & 0x1f, scsi_harmless_actions);
	default:
		return IS_AMONG(command[0], scsi_harmless);
	}
}

bool nvme_is_harmless(bool is_admin, uint8_t opcode, uint8_t first_byte)
{
	if (!is_admin)
		return IS_AMONG(opcode, nvme_io_harmless);
	return opcode == NVME_SET_FEATURES ? first_byte < NVME_FIRST_VENDOR_FEATURE :
					     IS_AMONG(opcode, nvme_admin_harmless);
}
