#include "tests/unit/unit.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "lib/base/spawn.h"
#include "lib/tree/walk.h"

#define LONG_NAME "a-name-of-fifty-bytes-to-pass-the-limit-on-paths.."

struct record {
	char events[256];
	size_t longest_path;
	uint32_t deepest;
};

static int make_root(void **state)
{
	const char *parent = getenv("TMPDIR");
	char *root;

	if (asprintf(&root, "%s/agekit-walk.XXXXXX", parent ? parent : "/tmp") < 0)
		return -1;
	*state = root;
	return mkdtemp(root) && chdir(root) == 0 ? 0 : -1;
}

static int remove_root(void **state)
{
	const char *const argv[] = { "rm", "-rf", *state, NULL };
	struct error err;
	const int ret = chdir("/") ? -1 : spawn_run(argv, NULL, NULL, &err);

	free(*state);
	return ret;
}

static void note(struct record *record, char sign, const struct walk_entry *entry)
{
	const size_t used = strlen(record->events);

	snprintf(record->events + used, sizeof(record->events) - used, "%c%s ", sign, entry->path);
	record->longest_path = (size_t)max_u64(record->longest_path, strlen(entry->path));
	record->deepest = (uint32_t)max_u64(record->deepest, entry->depth);
}

static int enter(void *ctx, const struct walk_entry *entry,
		 struct error *err __attribute__((unused)))
{
	note(ctx, '+', entry);
	return strcmp(entry->name, "skipped") == 0 ? WALK_SKIP : 0;
}

static int leave(void *ctx, const struct walk_entry *entry,
		 struct error *err __attribute__((unused)))
{
	note(ctx, '-', entry);
	return 0;
}

static int file(void *ctx, const struct walk_entry *entry,
		struct error *err __attribute__((unused)))
{
	note(ctx, entry->type == S_IFLNK ? '@' : '=', entry);
	return 0;
}

static const struct walk_visitor recorder = { .enter = enter, .leave = leave, .file = file };

/* Makes @depth directories, one in another, under the current one, and enters the last. */
static void dig(uint32_t depth)
{
	for (uint32_t i = 0; i < depth; i++)
		assert_true(mkdir(LONG_NAME, 0700) == 0 && chdir(LONG_NAME) == 0);
}

TEST(directories_enclose_their_contents_and_links_are_not_followed)
{
	struct record record = { 0 };
	struct error err;

	assert_true(mkdir("a", 0700) == 0 && mkdir("a/b", 0700) == 0 &&
		    symlink("..", "a/b/up") == 0);
	assert_ok(tree_walk(".", &recorder, &record, &err));
	assert_string_equal(record.events, "+ +a +a/b @a/b/up -a/b -a - ");
}

TEST(a_directory_can_be_skipped)
{
	struct record record = { 0 };
	struct error err;

	assert_true(mkdir("skipped", 0700) == 0 && mkdir("skipped/inner", 0700) == 0);
	assert_ok(tree_walk(".", &recorder, &record, &err));
	assert_string_equal(record.events, "+ +skipped - ");
	assert_fails_with(tree_walk("missing", &recorder, &record, &err), "missing: cannot open");
}

static void paths_have_no_limit_but_depth_has(void **state)
{
	struct record record = { 0 };
	struct error err;

	dig(WALK_MAX_DEPTH);
	assert_ok(tree_walk(*state, &recorder, &record, &err));
	assert_int_equal(record.deepest, WALK_MAX_DEPTH);
	assert_int_equal(record.longest_path, WALK_MAX_DEPTH * sizeof(LONG_NAME) - 1);
	assert_true(record.longest_path > PATH_MAX);
	dig(1);
	assert_fails_with(tree_walk(*state, &recorder, &record, &err), "deeper than the limit");
}

#define IN_NEW_ROOT(test) cmocka_unit_test_setup_teardown(test, make_root, remove_root)

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_NEW_ROOT(directories_enclose_their_contents_and_links_are_not_followed),
		IN_NEW_ROOT(a_directory_can_be_skipped),
		IN_NEW_ROOT(paths_have_no_limit_but_depth_has),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
