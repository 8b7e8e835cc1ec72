#include "rollback/metrics/printed.h"

#include <math.h>

#define MAX_NUMBER_BYTES 400
#define MINUS "\u2212"
#define DASH "\u2013"
#define MULTIPLES "KMGT"

static const char took_a_part[] =
	"takes only a part of a number, so the whole is read, with a sign, decimal comma, exponent or multiple such as k; if that is wrong, have the expression match what stands beside the group";
static const char may_be_a_part[] =
	"may take only a part of a number or of a time; have the expression cover all of it, or match what stands beside the group";
static const char comma_is_unclear[] =
	"reads a number such as 1,234 as having thousands; if that comma is a decimal one, run the benchmark with LC_ALL=C";
static const char multiple_is_unclear[] =
	"reads K, M, G and T as powers of 1000, though some programs mean 1024";

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static bool is_letter(char c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static bool is_one_of(char c, const char *set)
{
	return c && strchr(set, c);
}

static size_t count_digits(const char *text)
{
	return strspn(text, "0123456789");
}

/* The length of the mark at @at that may part digits, but for a blank; or 0. */
static size_t mark_length(const char *at)
{
	static const char *const marks[] = { ".",      ",",	 "'",	   "_",
					     "\u00a0", "\u2009", "\u202f", "\u2019" };

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
		if (starts_with(at, marks[i]))
			return strlen(marks[i]);
	return 0;
}

/* The length of what joins the digit before @at to another; or 0. */
static size_t joint_length(const char *at, bool only_points)
{
	size_t length = only_points ? *at == '.' : mark_length(at);

	if (is_one_of(*at, "eE"))
		length = 1 + is_one_of(at[1], "+-");
	return is_digit(at[length]) ? length : 0;
}

/* The character @distance before @at, or 0 if the line starts later. */
static char before(const struct excerpt *excerpt, const char *at, size_t distance)
{
	if ((size_t)(at - excerpt->line) < distance)
		return '\0';
	return *(at - distance);
}

static void widen_start(struct excerpt *excerpt, bool only_points)
{
	const char *const taken = excerpt->start;
	/* The group may have begun within a joint, as with the +06 of 1.2e+06. */
	const char *at = taken + strspn(taken, "eE+-.,");

	for (size_t length = 0; length <= 3;)
		if (is_digit(before(excerpt, at, length + 1)) &&
		    (!length || joint_length(at - length, only_points) == length)) {
			at -= length + 1;
			length = 0;
		} else {
			length++;
		}
	if (before(excerpt, at, 1) == '.' && before(excerpt, at, 2) != '.' &&
	    !is_letter(before(excerpt, at, 2)))
		at--;
	/* A hyphen is no sign in a range, a name or a rule. */
	if (before(excerpt, at, 1) == '-' && !is_digit(before(excerpt, at, 2)) &&
	    !is_letter(before(excerpt, at, 2)) && before(excerpt, at, 2) != '-')
		at--;
	else if (before(excerpt, at, strlen(MINUS)) && starts_with(at - strlen(MINUS), MINUS))
		at -= strlen(MINUS);
	excerpt->start = at < taken ? at : taken;
}

static bool is_multiple(const char *at)
{
	return is_one_of(*at, "k" MULTIPLES) && !is_letter(at[1]) && !is_digit(at[1]);
}

static void widen_end(struct excerpt *excerpt, bool only_points)
{
	const char *at = excerpt->end;

	while (at > excerpt->start && is_one_of(at[-1], "eE+-.,"))
		at--;
	if (at == excerpt->start || !is_digit(at[-1]))
		return;
	do
		at += count_digits(at);
	while (joint_length(at, only_points) && (at += joint_length(at, only_points)));
	at += is_multiple(at);
	excerpt->end = at > excerpt->end ? at : excerpt->end;
}

static struct excerpt widen(struct excerpt excerpt, bool only_points)
{
	if (excerpt.open_before)
		widen_start(&excerpt, only_points);
	if (excerpt.open_after)
		widen_end(&excerpt, only_points);
	return excerpt;
}

/* Copies digits from @at on to *@out, and returns their end. */
static const char *copy_digits(const char *at, char **out)
{
	const size_t count = count_digits(at);

	*out = mempcpy(*out, at, count);
	return at + count;
}

/* The same for the groups that follow a first one: 1,234,567, or in India 12,34,567. */
static const char *copy_thousands(const char *at, char **out)
{
	const size_t length = *at == ' ' ? 1 : mark_length(at);
	const char *end = at;
	size_t nr_groups = 0, nr_digits = 0;

	for (; length && strncmp(end, at, length) == 0 && is_digit(end[length]); nr_groups++) {
		nr_digits = count_digits(end + length);
		if (nr_digits != 3 && (nr_digits != 2 || *at != ','))
			return at;
		end += length + nr_digits;
	}
	/* One point is a decimal one, unless a decimal comma follows. */
	if (nr_digits != 3 || is_one_of(*end, "eE") ||
	    (*at == '.' && nr_groups == 1 && *end != ','))
		return at;
	for (; at < end; at++)
		if (is_digit(*at))
			*(*out)++ = *at;
	return end;
}

/* Reads the number that @text starts with, and returns its end; or NULL. */
static const char *read_number(struct printed *printed, const char *text)
{
	char plain[MAX_NUMBER_BYTES + 1], *out = plain;
	const char *at = text, *first;
	struct error ignored;

	if (starts_with(at, MINUS) || *at == '-')
		*out++ = '-';
	at += starts_with(at, MINUS) ? strlen(MINUS) : is_one_of(*at, "+-");
	first = at;
	at = copy_digits(at, &out);
	if (at > first && at - first <= 3 && *first != '0') {
		const char *mark = at;

		at = copy_thousands(mark, &out);
		if (*mark == ',' && at == mark + 4 && !(*at == '.' && is_digit(at[1])))
			printed->doubt = comma_is_unclear;
	}
	if (*at == '.' || (*at == ',' && at > first)) {
		*out++ = '.';
		at = copy_digits(at + 1, &out);
	}
	if (is_one_of(*at, "eE") && joint_length(at, true)) {
		out = mempcpy(out, at, joint_length(at, true));
		at = copy_digits(at + joint_length(at, true), &out);
	}
	*out = '\0';
	if (parse_number(plain, &printed->value, &ignored))
		return NULL;
	if (!is_multiple(at))
		return at;
	if (*at != 'k')
		printed->doubt = multiple_is_unclear;
	printed->value *=
		pow(1000, *at == 'k' ? 1 : (double)strcspn(MULTIPLES, (char[]){ *at, 0 }) + 1);
	return isfinite(printed->value) ? at + 1 : NULL;
}

/* The length of a blank at @at, or of a terminal's change of colour; or 0. */
static size_t blank_length(const char *at)
{
	if (starts_with(at, "\033[")) {
		const size_t length = 2 + strspn(at + 2, "0123456789;");

		return at[length] == 'm' ? length + 1 : 0;
	}
	if (mark_length(at) > 1 && !starts_with(at, "\u2019"))
		return mark_length(at);
	return is_one_of(*at, " \t");
}

const char *printed_unit(char unit[MAX_UNIT_BYTES + 1], const char *at)
{
	size_t length = 0;

	while (blank_length(at))
		at += blank_length(at);
	while (length + 2 <= MAX_UNIT_BYTES) {
		if (starts_with(at + length, "µ") || starts_with(at + length, "\u03bc"))
			length += 2;
		else if (is_letter(at[length]) || is_one_of(at[length], "/%"))
			length++;
		else
			break;
	}
	*(char *)mempcpy(unit, at, length) = '\0';
	return at + length;
}

/* As in fio's "lat (usec): min=2, max=31". */
static void find_unit_before(struct printed *printed, const struct excerpt *excerpt)
{
	for (const char *at = excerpt->line; at < excerpt->start; at++) {
		char unit[MAX_UNIT_BYTES + 1];

		if (is_one_of(*at, "([") && is_one_of(*printed_unit(unit, at + 1), ")]") &&
		    unit_is_known(unit))
			memcpy(printed->unit, unit, sizeof(unit));
	}
}

/* The excerpt must hold a number, and no more than its unit or a comma or full stop after it. */
static bool read_exactly(struct printed *printed, const struct excerpt *excerpt)
{
	const size_t length = (size_t)(excerpt->end - excerpt->start);
	char text[MAX_NUMBER_BYTES + 1] = "";
	const char *rest, *unit_end;

	if (length > MAX_NUMBER_BYTES)
		return false;
	memcpy(text, excerpt->start, length);
	*printed = (struct printed){ 0 };
	rest = read_number(printed, text);
	if (!rest)
		return false;
	rest += is_one_of(*rest, ".,") && !rest[1];
	unit_end = printed_unit(printed->unit, excerpt->start + (rest - text));
	if (*rest && (unit_end < excerpt->end || !unit_is_known(printed->unit)))
		return false;
	if (!unit_is_known(printed->unit))
		find_unit_before(printed, excerpt);
	return true;
}

/* Whether commas part the fields of a row here, as in read,120,55. */
static bool is_in_row(const struct excerpt *excerpt)
{
	return before(excerpt, excerpt->start, 1) == ',' ||
	       (*excerpt->end == ',' && excerpt->end[1] && excerpt->end[1] != ' ');
}

/* As in 1 234, which may as well be two columns; 1m30.5s and 1:30.5; 1.e6, rate-3 and ,5. */
static bool may_start_earlier(const struct excerpt *excerpt)
{
	const char *start = excerpt->start;
	const char last = before(excerpt, start, 1);
	size_t nr_before = 0, nr_zeros = 0;

	for (; is_digit(before(excerpt, start, nr_before + 2)); nr_before++)
		nr_zeros += before(excerpt, start, nr_before + 2) == '0';
	if (is_one_of(last, "hm:"))
		return nr_before > nr_zeros && !is_letter(before(excerpt, start, nr_before + 2)) &&
		       !is_one_of(before(excerpt, start, nr_before + 2), "[;");
	if (last == ' ')
		return nr_before && nr_before <= 3 && count_digits(start) == 3;
	if (last == '-')
		return is_letter(before(excerpt, start, 2));
	if (is_one_of(last, ",eE"))
		return before(excerpt, start, 2) == (last == ',' ? ' ' : '.');
	return before(excerpt, start, strlen(DASH)) && starts_with(start - strlen(DASH), DASH);
}

/* The same, and 0x1f. */
static bool may_end_later(const struct excerpt *excerpt)
{
	const char *start = excerpt->start, *end = excerpt->end;

	if (starts_with(start, "0x"))
		return true;
	if (*end == ' ')
		return count_digits(end + 1) == 3 && end - start <= 3;
	return is_one_of(*end, "hm:") && is_digit(end[1]);
}

static bool differs(const struct excerpt *a, const struct excerpt *b)
{
	return a->start != b->start || a->end != b->end;
}

bool printed_read(struct printed *printed, struct excerpt excerpt)
{
	struct excerpt whole;

	for (; excerpt.start < excerpt.end && is_one_of(*excerpt.start, " \t"); excerpt.start++)
		excerpt.open_before = false;
	for (; excerpt.start < excerpt.end && is_one_of(excerpt.end[-1], " \t"); excerpt.end--)
		excerpt.open_after = false;
	whole = widen(excerpt, false);
	if (!differs(&whole, &excerpt) || !is_in_row(&whole)) {
		if (read_exactly(printed, &whole)) {
			if ((whole.open_before && may_start_earlier(&whole)) ||
			    (whole.open_after && may_end_later(&whole)))
				printed->doubt = may_be_a_part;
			else if (differs(&whole, &excerpt) && !printed->doubt)
				printed->doubt = took_a_part;
			return true;
		}
	}
	whole = widen(excerpt, true);
	if (!read_exactly(printed, &whole))
		return false;
	printed->doubt = may_be_a_part;
	return true;
}
