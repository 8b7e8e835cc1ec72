#include "tests/unit/unit.h"

#include <linux/blktrace_api.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/rng.h"
#include "lib/dev/stack/disk.h"
#include "rollback/saved/binary.h"
#include "rollback/saved/ledger.h"

/* Linux 7.2's BLK_TC_ACT() casts to this type, which only the kernel itself has. */
typedef uint64_t u64;

#define PARTITION (8U << 20 | 1)
#define WRITE BLK_TC_ACT(BLK_TC_WRITE)

/* A trace in the making, on one processor. */
struct trace {
	FILE *file;
	bool big_endian;
	uint32_t version, sequence;
};

static struct trace new_trace(bool big_endian)
{
	return (struct trace){ fdopen(memfd_create("trace", 0), "w"), big_endian,
			       BLK_IO_TRACE_VERSION, 0 };
}

#define ORDER(trace, bits, value) ((trace)->big_endian ? htobe##bits(value) : htole##bits(value))

static void put_record(struct trace *trace, uint32_t action, uint64_t sector, uint32_t nr_sectors,
		       const void *payload, uint16_t payload_bytes)
{
	const uint32_t sequence = action & BLK_TC_ACT(BLK_TC_NOTIFY) ? 0 : ++trace->sequence;
	const struct blk_io_trace record = {
		.magic = ORDER(trace, 32, BLK_IO_TRACE_MAGIC | trace->version),
		.sequence = ORDER(trace, 32, sequence),
		.sector = ORDER(trace, 64, sector),
		.bytes = ORDER(trace, 32, nr_sectors * 512),
		.action = ORDER(trace, 32, action),
		.device = ORDER(trace, 32, PARTITION),
		.pdu_len = ORDER(trace, 16, payload_bytes),
	};
	/* Format 8 moves the action behind the process, and widens it. */
	const struct {
		uint32_t pid;
		uint64_t action;
		uint32_t device, cpu;
		uint16_t error, pdu_len;
		uint8_t padding[12];
	} __attribute__((packed)) wide_end = { .action = ORDER(trace, 64, action),
					       .device = record.device,
					       .pdu_len = record.pdu_len };

	if (trace->version == 8) {
		fwrite(&record, offsetof(struct blk_io_trace, action), 1, trace->file);
		fwrite(&wide_end, sizeof(wide_end), 1, trace->file);
	} else {
		fwrite(&record, sizeof(record), 1, trace->file);
	}
	fwrite(payload, 1, payload_bytes, trace->file);
}

static void put_event(struct trace *trace, uint32_t action, uint64_t sector, uint32_t nr_sectors)
{
	put_record(trace, action, sector, nr_sectors, "", 0);
}

/* Ends @trace. On success the caller frees @ledger. */
static int settle(struct trace *trace, struct ledger *ledger, struct error *err)
{
	static struct record_stream stream;
	int ret;

	*ledger = (struct ledger){ 0 };
	fflush(trace->file);
	lseek(fileno(trace->file), 0, SEEK_SET);
	ret = records_read(&stream, fileno(trace->file), "trace", ledger_add, ledger, err);
	fclose(trace->file);
	if (!ret && ledger_close(ledger, err) == 0)
		return 0;
	ledger_free(ledger);
	return -1;
}

TEST(random_traces_in_either_byte_order_and_format_give_exactly_their_writes)
{
	static const uint32_t kinds[] = { BLK_TC_READ, BLK_TC_READ | BLK_TC_AHEAD, BLK_TC_WRITE,
					  BLK_TC_WRITE | BLK_TC_FLUSH | BLK_TC_FUA | BLK_TC_META,
					  BLK_TC_WRITE | BLK_TC_DISCARD };
	static const uint8_t filler[UINT16_MAX];
	struct ledger ledger;
	struct error err;

	for (uint64_t seed = 0; seed < 4; seed++) {
		struct trace trace = new_trace(seed % 2);
		struct extent_set expected = { 0 };
		struct rng rng = rng_make(seed, 0);

		trace.version += seed >= 2;
		for (uint32_t i = 0; i < 3000; i++) {
			const uint32_t kind = kinds[rng_below(&rng, ARRAY_SIZE(kinds))];
			const uint64_t sector = UINT32_MAX + rng_below(&rng, 200000);
			const uint32_t nr_sectors = (uint32_t)rng_below(&rng, 64);

			if (i % 500 == 0)
				put_record(&trace, BLK_TN_MESSAGE, 0, 8, filler, sizeof(filler));
			put_event(&trace, BLK_TA_QUEUE | BLK_TC_ACT(kind), sector, nr_sectors);
			put_event(&trace, BLK_TA_ISSUE | BLK_TC_ACT(kind), sector, nr_sectors);
			put_event(&trace, BLK_TA_COMPLETE | BLK_TC_ACT(kind), sector, nr_sectors);
			if (kind & BLK_TC_WRITE)
				assert_ok(extent_set_add(&expected, sector * 512, nr_sectors * 512,
							 &err));
		}
		assert_ok(settle(&trace, &ledger, &err));
		assert_int_equal(ledger.device, makedev(8, 1));
		assert_int_equal(ledger.is_wide, seed >= 2);
		assert_int_equal(ledger.written.count, expected.count);
		assert_memory_equal(ledger.written.extents, expected.extents,
				    expected.count * sizeof(struct extent));
		extent_set_free(&expected);
		ledger_free(&ledger);
	}
}

TEST(a_remap_is_found_behind_a_cgroup_id)
{
	struct trace trace = new_trace(false);
	uint8_t payload[24] = { 0 };
	uint64_t start_sector = 0;
	struct ledger ledger;
	struct error err;

	put_be32(payload + 8, PARTITION);
	put_be64(payload + 16, 100);
	put_record(&trace, BLK_TA_REMAP | __BLK_TA_CGROUP | WRITE, 163, 8, payload,
		   sizeof(payload));
	put_record(&trace, BLK_TA_QUEUE | __BLK_TA_CGROUP | WRITE, 163, 8, payload, 8);
	assert_ok(settle(&trace, &ledger, &err));
	assert_true(ledger_partition_start(&ledger, &start_sector));
	assert_int_equal(start_sector, 63);
	assert_int_equal(extent_set_bytes(&ledger.written), 4096);
	ledger_free(&ledger);
}

TEST(a_dropped_event_shows_although_the_sequence_has_no_hole)
{
	struct trace trace = new_trace(false);
	struct ledger ledger;
	struct error err;

	put_event(&trace, BLK_TA_QUEUE | WRITE, 0, 8);
	put_event(&trace, BLK_TA_COMPLETE | WRITE, 0, 8);
	put_event(&trace, BLK_TA_COMPLETE | WRITE, 64, 8);
	assert_fails_with(settle(&trace, &ledger, &err), "64 to 71 was completed but never queued");
}

TEST(completions_alone_serve_unless_there_are_discards)
{
	struct trace trace = new_trace(false);
	struct ledger ledger;
	struct error err;

	put_event(&trace, BLK_TA_COMPLETE | WRITE, 64, 8);
	assert_ok(settle(&trace, &ledger, &err));
	assert_true(extent_set_covers(&ledger.written, 64 * 512, 4096));
	ledger_free(&ledger);
	trace = new_trace(false);
	put_event(&trace, BLK_TA_COMPLETE | WRITE | BLK_TC_ACT(BLK_TC_DISCARD), 64, 8);
	assert_fails_with(settle(&trace, &ledger, &err), "discards without the queue events");
}

TEST(a_passthrough_write_is_refused)
{
	struct trace trace = new_trace(false);
	struct ledger ledger;
	struct error err;

	put_event(&trace, BLK_TA_ISSUE | BLK_TC_ACT(BLK_TC_PC | BLK_TC_READ), 0, 1);
	put_event(&trace, BLK_TA_ISSUE | BLK_TC_ACT(BLK_TC_PC) | WRITE, 0, 1);
	assert_fails_with(settle(&trace, &ledger, &err), "at byte 48: a passthrough command");
}

TEST(another_version_is_refused_by_name)
{
	struct trace trace = new_trace(false);
	struct ledger ledger;
	struct error err;

	trace.version = 9;
	put_event(&trace, BLK_TA_QUEUE | WRITE, 0, 8);
	assert_fails_with(settle(&trace, &ledger, &err), "format 9");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			random_traces_in_either_byte_order_and_format_give_exactly_their_writes),
		cmocka_unit_test(a_remap_is_found_behind_a_cgroup_id),
		cmocka_unit_test(a_dropped_event_shows_although_the_sequence_has_no_hole),
		cmocka_unit_test(completions_alone_serve_unless_there_are_discards),
		cmocka_unit_test(a_passthrough_write_is_refused),
		cmocka_unit_test(another_version_is_refused_by_name),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
