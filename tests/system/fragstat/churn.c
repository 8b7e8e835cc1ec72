/*
 * churn DIRECTORY SEED FILES LARGEST ROUNDS: ages a directory, for tests that must not depend on
 * ager. It allocates FILES files of log-uniform sizes, a hundred to a folder; then in each round
 * it removes a random third of them, appends to another third, and makes the first third anew.
 */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/rng.h"
#include "lib/text/units.h"

#define FILES_IN_FOLDER 100
#define SMALLEST_BYTES 4096.0

struct churn {
	uint64_t seed, nr_files, largest_bytes, nr_rounds;
	struct rng sizes;
};

enum fate {
	REPLACE,
	APPEND,
	KEEP,
	NR_FATES
};

static struct short_text name_of(uint64_t file)
{
	struct short_text name;

	snprintf(name.text, sizeof(name.text), "%u/%u", (unsigned)(file / FILES_IN_FOLDER),
		 (unsigned)file);
	return name;
}

/* A full file system is part of aging. */
static int grow(struct churn *churn, uint64_t file)
{
	const double span = (double)churn->largest_bytes / SMALLEST_BYTES;
	const off_t bytes = (off_t)(SMALLEST_BYTES * pow(span, rng_unit(&churn->sizes)));
	struct short_text folder = name_of(file);
	int fd, ret;

	folder.text[strcspn(folder.text, "/")] = '\0';
	if (file % FILES_IN_FOLDER == 0)
		mkdir(folder.text, 0755);
	fd = open(name_of(file).text, O_WRONLY | O_CREAT, 0644);
	if (fd < 0)
		return errno == ENOSPC ? 0 : -1;
	ret = fallocate(fd, 0, lseek(fd, 0, SEEK_END), bytes) && errno != ENOSPC ? -1 : 0;
	close(fd);
	return ret;
}

static enum fate fate_of(const struct churn *churn, uint64_t round, uint64_t file)
{
	struct rng rng = rng_make(churn->seed + round, file);

	return round ? (enum fate)rng_below(&rng, NR_FATES) : REPLACE;
}

static int run_round(struct churn *churn, uint64_t round)
{
	const int top = open(".", O_RDONLY);

	for (uint64_t file = 0; round && file < churn->nr_files; file++)
		if (fate_of(churn, round, file) == REPLACE)
			unlink(name_of(file).text);
	/* Freed blocks can be used again only after a commit. */
	syncfs(top);
	close(top);
	for (uint64_t file = 0; file < churn->nr_files; file++)
		if (fate_of(churn, round, file) != KEEP && grow(churn, file))
			return -1;
	return 0;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: churn DIRECTORY SEED FILES LARGEST ROUNDS" };
	struct churn churn;

	if (argc != 6 || parse_count(argv[2], &churn.seed, &err) ||
	    parse_count(argv[3], &churn.nr_files, &err) ||
	    parse_size(argv[4], &churn.largest_bytes, &err) ||
	    parse_count(argv[5], &churn.nr_rounds, &err)) {
		fprintf(stderr, "%s\n", err.text);
		return 2;
	}
	churn.sizes = rng_make(churn.seed, UINT64_MAX);
	for (uint64_t round = 0; round <= churn.nr_rounds; round++) {
		if ((round == 0 && chdir(argv[1])) || run_round(&churn, round)) {
			perror(argv[1]);
			return 1;
		}
	}
	return 0;
}
