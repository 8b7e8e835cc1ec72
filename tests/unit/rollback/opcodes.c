#include "tests/unit/unit.h"

#include <scsi/scsi.h>

#include "lib/base/rng.h"
#include "rollback/proof/opcodes.h"

static bool scsi_passes(uint8_t opcode, uint8_t action)
{
	const uint8_t command[16] = { opcode, action };

	return scsi_is_harmless(command, sizeof(command));
}

static bool ata_passes(uint8_t ata_command, uint8_t features)
{
	const uint8_t in_16[16] = { 0x85, [4] = features, [14] = ata_command };
	const uint8_t in_12[12] = { 0xa1, [3] = features, [9] = ata_command };

	assert_int_equal(scsi_is_harmless(in_16, sizeof(in_16)),
			 scsi_is_harmless(in_12, sizeof(in_12)));
	return scsi_is_harmless(in_16, sizeof(in_16));
}

TEST(no_command_that_writes_is_harmless)
{
	/* Those by number: EXTENDED COPY, COMPARE AND WRITE, SANITIZE, SECURITY PROTOCOL OUT. */
	static const uint8_t scsi[] = {
		FORMAT_UNIT, REASSIGN_BLOCKS, WRITE_6, WRITE_10, WRITE_12, WRITE_VERIFY, WRITE_LONG,
		WRITE_SAME,  WRITE_BUFFER,    0x83,    0x89,	 0x48,	   0xb5
	};
	/* TRIM, WRITE SECTORS, WRITE LOG, WRITE FPDMA, SANITIZE, WRITE DMA, SECURITY ERASE. */
	static const uint8_t ata[] = { 0x06, 0x30, 0x3f, 0x61, 0xb4, 0xca, 0xf4 };
	/* Namespace Management and Attachment, Format, Security Send, Sanitize, a vendor's. */
	static const uint8_t admin[] = { 0x0d, 0x15, 0x80, 0x81, 0x84, 0xc0 };

	for (size_t i = 0; i < ARRAY_SIZE(scsi); i++)
		assert_false(scsi_passes(scsi[i], 0));
	for (size_t i = 0; i < scsi_block_writes.count; i++)
		assert_false(scsi_passes(scsi_block_writes.opcodes[i], 0));
	for (size_t i = 0; i < ARRAY_SIZE(ata); i++)
		assert_false(ata_passes(ata[i], 0));
	assert_false(ata_passes(0xb0, 0xd6));
	/* REMOVE ELEMENT AND TRUNCATE shares its opcode with READ CAPACITY. */
	assert_false(scsi_passes(0x9e, 0x18));
	for (size_t i = 0; i < ARRAY_SIZE(admin); i++)
		assert_false(nvme_is_harmless(true, admin[i], 0));
	assert_false(nvme_is_harmless(true, 0x09, 0xc1));
	/* Of the I/O commands that send data to the drive, only Compare leaves it alone. */
	for (uint32_t opcode = 1; opcode < 256; opcode += 4)
		assert_int_equal(nvme_is_harmless(false, (uint8_t)opcode, 0), opcode == 0x05);
}

TEST(queries_are_harmless)
{
	assert_true(scsi_passes(INQUIRY, 0));
	assert_true(scsi_passes(TEST_UNIT_READY, 0));
	assert_true(scsi_passes(0x9e, 0x10));
	assert_true(ata_passes(0xec, 0));
	assert_true(ata_passes(0xb0, 0xd0));
	assert_true(nvme_is_harmless(true, 0x06, 0));
}

TEST(a_command_is_never_read_past_its_end)
{
	struct rng rng = rng_make(1, 0);

	for (uint32_t i = 0; i < 20000; i++) {
		const size_t length_bytes = 1 + rng_below(&rng, 16);
		uint8_t *command = malloc(length_bytes);

		assert_non_null(command);
		rng_fill(&rng, command, length_bytes);
		command[0] = i % 2 ? 0x85 : 0xa1;
		if (length_bytes < (i % 2 ? 16U : 12U))
			assert_false(scsi_is_harmless(command, length_bytes));
		free(command);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_command_that_writes_is_harmless),
		cmocka_unit_test(queries_are_harmless),
		cmocka_unit_test(a_command_is_never_read_past_its_end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
