/*
 * Which SCSI, ATA and NVMe commands are known to leave the medium as it is. The numbers are those
 * of the standards: SPC, SBC and SAT from T10, ACS from T13, and NVM Express.
 */
#ifndef ROLLBACK_PROOF_OPCODES_H
#define ROLLBACK_PROOF_OPCODES_H

#include "lib/base/util.h"

struct opcode_list {
	uint8_t opcodes[12];
	size_t count;
};

/* What the block layer sends for reads, and for writes, discards and zeroing. */
extern const struct opcode_list scsi_block_reads, scsi_block_writes;
extern const struct opcode_list nvme_block_reads, nvme_block_writes;

/* ATA commands that SCSI ones carry are looked into. */
bool scsi_is_harmless(const uint8_t *command, size_t length_bytes);

/* @first_byte is the lowest of command dword 10. */
bool nvme_is_harmless(bool is_admin, uint8_t opcode, uint8_t first_byte);

#endif
