#include "lib/cli/labelled.h"

#include <unistd.h>

#include "lib/base/util.h"

const char *labelled_path(const char *operand)
{
	if (access(operand, F_OK) == 0)
		return operand;
	for (const char *sign = strchr(operand, '='); sign; sign = strchr(sign + 1, '='))
		if (sign > operand && (strcmp(sign + 1, "-") == 0 || access(sign + 1, F_OK) == 0))
			return sign + 1;
	return operand;
}

size_t labelled_stem_length(const char *path)
{
	static const char *const suffixes[] = { "/", ".jsonl", ".json", ".zst", ".img" };
	size_t length = strlen(path);

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
		const size_t suffix_length = strlen(suffixes[i]);

		if (length > suffix_length &&
		    memcmp(path + length - suffix_length, suffixes[i], suffix_length) == 0)
			length -= suffix_length;
	}
	return length;
}
