#include "tests/fuzz/fuzz.h"

#include "rollback/saved/text.h"
#include "tests/fuzz/rollback/settle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct ledger ledger = { 0 };
	struct text_reader *reader;
	struct error err;

	if (text_open_memory(&reader, "input", data, size, BLKPARSE_MAX_LINE_BYTES, &err))
		return 0;
	if (blkparse_read(reader, ledger_add, &ledger, &err) == 0)
		settle(&ledger);
	ledger_free(&ledger);
	text_close(reader);
	return 0;
}
