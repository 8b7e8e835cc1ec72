#include "tests/fuzz/fuzz.h"

#include "rollback/saved/binary.h"
#include "tests/fuzz/rollback/settle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct record_stream stream;
	const struct fuzz_file file = fuzz_file_of(data, size);
	struct ledger ledger = { 0 };
	struct error err;

	if (records_read(&stream, file.fd, "input", ledger_add, &ledger, &err) == 0)
		settle(&ledger);
	ledger_free(&ledger);
	close(file.fd);
	return 0;
}
