/* cmocka, with the headers that it needs first, and assertions for struct error. */
#ifndef TESTS_UNIT_UNIT_H
#define TESTS_UNIT_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "lib/base/error.h"

/* Declares a test. Its name is the behaviour that it proves. */
#define TEST(name) static void name(void **state __attribute__((unused)))

/* cmocka leaves a failed test by longjmp(); abort() tells the analyser so. */
#define fail_test(...)                 \
	do {                           \
		fail_msg(__VA_ARGS__); \
		abort();               \
	} while (0)

/* Both expect a struct error named err in scope. */
#define assert_ok(call)                                              \
	do {                                                         \
		if ((call) < 0)                                      \
			fail_test("%s failed: %s", #call, err.text); \
	} while (0)

#define assert_fails_with(call, part)                                     \
	do {                                                              \
		if ((call) >= 0)                                          \
			fail_test("%s succeeded", #call);                 \
		if (!strstr(err.text, part))                              \
			fail_test("\"%s\" lacks \"%s\"", err.text, part); \
	} while (0)

#endif
