/*
 * A line has the device, CPU, sequence number, time, process, action and flags, and then:
 *
 *     8,0  1  7  0.000012  697  A  WS 4096 + 8 <- (8,1) 2048
 *     8,1  1  8  0.000013  697  Q  WS 4096 + 8 [fio]
 *     8,1  1  9  0.000020  697  Q FWS [fio]                    a flush has no sectors
 *     8,1  1 10  0.000031  702  D   W 512 (85 0b ..) [hdparm]  a passthrough has bytes
 */
#include "rollback/saved/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <strings.h>
#include <sys/sysmacros.h>

#include "lib/text/units.h"

/* A spreadsheet's separators too. The comma parts a device number into two words. */
#define SEPARATORS " \t,;|\""

enum word {
	WORD_MAJOR,
	WORD_MINOR,
	WORD_CPU,
	WORD_SEQUENCE,
	WORD_TIME,
	WORD_PROCESS,
	WORD_ACTION,
	WORD_FLAGS,
	WORD_SECTOR,
	WORD_PLUS,
	WORD_LENGTH,
	WORD_ARROW,
	WORD_FROM_MAJOR,
	WORD_FROM_MINOR,
	WORD_FROM_SECTOR,
	NR_WORDS,
};

/* Words past the end of the line are empty. */
static void split(char *text, const char *words[NR_WORDS])
{
	char *rest;

	for (size_t i = 0; i < NR_WORDS; i++) {
		const char *word = strtok_r(i ? NULL : text, SEPARATORS, &rest);

		words[i] = word ? word : "";
	}
}

static int parse_u32(const char *word, uint32_t *value, struct error *err)
{
	uint64_t wide;

	if (parse_count(word, &wide, err))
		return -1;
	*value = (uint32_t)wide;
	return wide > UINT32_MAX ? error_set(err, ERANGE, "%s is too large", word) : 0;
}

static int parse_device(const char *const words[2], dev_t *device, struct error *err)
{
	uint32_t major_number, minor_number;

	if (parse_u32(words[0], &major_number, err) || parse_u32(words[1], &minor_number, err))
		return error_wrap(err, "device");
	*device = makedev(major_number, minor_number);
	return 0;
}

static bool is_letters(const char *word)
{
	size_t length = 0;

	while (isalpha((unsigned char)word[length]))
		length++;
	return length && !word[length];
}

static enum event_stage stage_of(const char *action)
{
	static const char *const names[] = { [STAGE_REMAPPED] = "A",
					     [STAGE_QUEUED] = "Q",
					     [STAGE_ISSUED] = "D",
					     [STAGE_COMPLETED] = "C" };

	for (size_t stage = STAGE_REMAPPED; stage < ARRAY_SIZE(names); stage++)
		if (strcasecmp(action, names[stage]) == 0)
			return (enum event_stage)stage;
	return STAGE_OTHER;
}

static int parse_operands(const char *const words[NR_WORDS], struct block_event *event,
			  struct error *err)
{
	const char first = *words[WORD_SECTOR];
	const bool has_range = strcmp(words[WORD_PLUS], "+") == 0;

	if (has_range && (parse_count(words[WORD_SECTOR], &event->sector, err) ||
			  parse_count(words[WORD_LENGTH], &event->nr_sectors, err)))
		return error_wrap(err, "sectors");
	if (event->stage == STAGE_REMAPPED) {
		if (!has_range || strcmp(words[WORD_ARROW], "<-") != 0)
			return error_set(err, EINVAL, "a remap does not say where it came from");
		return parse_device(&words[WORD_FROM_MAJOR], &event->from_device, err) ?
			       -1 :
			       parse_count(words[WORD_FROM_SECTOR], &event->from_sector, err);
	}
	if (has_range || first == '[' || first == '(' || event->stage == STAGE_COMPLETED)
		return 0;
	/* Guessing here could pass over a write. */
	if (event->stage == STAGE_QUEUED || !isdigit((unsigned char)first))
		return error_set(err, EINVAL, "\"%s %s\" is not SECTOR + LENGTH",
				 words[WORD_SECTOR], words[WORD_PLUS]);
	event->passthrough = true;
	return 0;
}

/* Returns 1 with an event, 0 for a message, or -1. */
static int parse_event(const char *const words[NR_WORDS], struct block_event *event,
		       struct error *err)
{
	const char *flags = words[WORD_FLAGS];

	*event = (struct block_event){ .stage = stage_of(words[WORD_ACTION]) };
	if (!is_letters(words[WORD_ACTION]) || !is_letters(flags))
		return error_set(err, EINVAL, "not an event in blkparse's default format");
	if (strcasecmp(words[WORD_ACTION], "m") == 0 && strcasecmp(flags, "N") == 0)
		return 0;
	if (parse_device(&words[WORD_MAJOR], &event->device, err))
		return -1;
	if (parse_u32(words[WORD_CPU], &event->cpu, err) ||
	    parse_u32(words[WORD_SEQUENCE], &event->sequence, err))
		return error_wrap(err, "CPU and sequence number");
	if (event->stage != STAGE_OTHER && parse_operands(words, event, err))
		return -1;
	event->discards = strpbrk(flags, "Dd");
	/* The kernel shows a write-zeroes as N; so whatever has sectors and is no read, writes. */
	event->writes = event->nr_sectors ? !strpbrk(flags, "Rr") : strpbrk(flags, "WwDd") != NULL;
	return 1;
}

/* "(8,1)" is a device like any other; but "(12)", an elapsed time, must keep its mark. */
static void open_up_remap(char *text)
{
	char *arrow = strstr(text, "<-");

	for (char *at = arrow; at && *at; at++)
		if (*at == '(' || *at == ')')
			*at = ' ';
}

/* The number after the colon, with any separators that the locale put between its thousands. */
static uint64_t summary_number(const char *text)
{
	uint64_t number = 0;

	for (const char *at = strrchr(text, ':'); at && *at && !isalpha((unsigned char)*at); at++)
		if (isdigit((unsigned char)*at))
			number = number * 10 + (uint64_t)(*at - '0');
	return number;
}

static int check_summary(const char *text, uint64_t nr_lines, struct error *err)
{
	const uint64_t number = summary_number(text);

	if (strncasecmp(text, "Skips:", strlen("Skips:")) == 0 && number)
		return error_set(err, EBADMSG, "shows lost events: %s", text);
	if (strncasecmp(text, "Events", strlen("Events")) == 0 && strcasestr(text, "entries") &&
	    number > nr_lines)
		return error_set(err, EBADMSG,
				 "shows lost events, or was filtered afterwards: it has %" PRIu64
				 " of %" PRIu64,
				 nr_lines, number);
	return 0;
}

/* Such as "8,0 1": a title that starts with a year is not one. */
static bool starts_like_event(const char *text)
{
	const size_t nr_digits = strspn(text, "0123456789");

	return nr_digits && nr_digits <= 4 && strspn(text + nr_digits, SEPARATORS) &&
	       isdigit((unsigned char)text[nr_digits + strspn(text + nr_digits, SEPARATORS)]);
}

static int take_line(const struct text_line *line, uint64_t *nr_lines, event_fn *fn, void *ctx,
		     struct error *err)
{
	char *text = line->text + strspn(line->text, SEPARATORS);
	const char *words[NR_WORDS];
	struct block_event event;
	int got;

	if (!line->terminated && isdigit((unsigned char)*text) && !strchr(text, ']'))
		return error_set(err, EINVAL, "is cut short in the middle of this line");
	if (!starts_like_event(text))
		return check_summary(text, *nr_lines, err);
	++*nr_lines;
	open_up_remap(text);
	split(text, words);
	got = parse_event(words, &event, err);
	return got > 0 ? fn(ctx, &event, err) : got;
}

int blkparse_read(struct text_reader *reader, event_fn *fn, void *ctx, struct error *err)
{
	struct text_line line;
	uint64_t nr_lines = 0;
	int got;

	while ((got = text_next(reader, &line, err)) > 0)
		if (take_line(&line, &nr_lines, fn, ctx, err))
			return text_blame(reader, err);
	return got;
}
