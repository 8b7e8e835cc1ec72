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

/* cmocka 2 has this, and warns of the older name. */
#ifndef assert_int_in_range
#define assert_int_in_range assert_in_range
#endif

/* Declares a test. Its name is the behaviour that it proves. */
#define TEST(name) static void name(void **state __attribute__((unused)))

/* cmocka leaves a failed test by longjmp(); abort() tells the analyser so. */
#define fail_test(...) (print_error(__VA_ARGS__), print_error("\n"), fail(), abort())

/* Both expect a struct error named err in scope. */
#define assert_ok(call) ((call) < 0 ? fail_test("%s failed: %s", #call, err.text) : (void)0)
#define assert_fails_with(call, part)                                                 \
	((call) >= 0		 ? fail_test("%s succeeded", #call) :                 \
	 !strstr(err.text, part) ? fail_test("\"%s\" lacks \"%s\"", err.text, part) : \
				   (void)0)

#endif
