#include "base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define GUESS_LENGTH_MAX 64

size_t text_character_size(const char *text, size_t available)
{
	static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
	const uint8_t *bytes = (const uint8_t *)text;

	if (bytes[0] < 0x80)
		return 1;
	if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
		return 0;

	size_t size = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
	uint32_t code = bytes[0] & (0x7f >> size);

	if (size > available)
		return 0;
	for (size_t i = 1; i < size; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < smallest[size] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return size;
}

void text_trim_partial_character(char *text)
{
	size_t length = strlen(text);
	size_t start = length;

	while (start > 0 && ((uint8_t)text[start - 1] & 0xc0) == 0x80)
		start--;
	if (start > 0 && text_character_size(text + start - 1, length - start + 1) == 0)
		text[start - 1] = '\0';
}

/* C0 and C1 controls, and the bidirectional overrides that reorder what a terminal shows. */
static bool steers_terminal(const uint8_t *c, size_t size)
{
	if (size == 1)
		return c[0] < 0x20 || c[0] == 0x7f;
	if (size == 2)
		return c[0] == 0xc2 && c[1] < 0xa0;
	return c[0] == 0xe2 && ((c[1] == 0x80 && c[2] >= 0xa8 && c[2] <= 0xae) ||
				(c[1] == 0x81 && c[2] >= 0xa6 && c[2] <= 0xa9));
}

char *text_escape(char *out, size_t size, const char *text)
{
	const char *end = text + strlen(text);
	size_t used = 0;

	while (text < end) {
		size_t step = text_character_size(text, end - text);
		bool plain = step != 0 && !steers_terminal((const uint8_t *)text, step);

		if (used + (plain ? step : strlen("\\xNN")) >= size)
			break;
		if (plain) {
			memcpy(out + used, text, step);
			used += step;
			text += step;
		} else {
			used += snprintf(out + used, size - used, "\\x%02x", (uint8_t)*text++);
		}
	}
	out[used] = '\0';
	return out;
}

bool text_to_uint(const char *text, uint64_t max, uint64_t *value)
{
	uint64_t sum = 0;

	do {
		if (*text < '0' || *text > '9' || __builtin_mul_overflow(sum, 10, &sum) ||
		    __builtin_add_overflow(sum, *text - '0', &sum) || sum > max)
			return false;
	} while (*++text != '\0');
	*value = sum;
	return true;
}

static bool same_letter(char a, char b)
{
	return tolower((uint8_t)a) == tolower((uint8_t)b);
}

/* Insertions, deletions, replacements and swaps of neighbours, ignoring case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	uint8_t cost[GUESS_LENGTH_MAX + 1][GUESS_LENGTH_MAX + 1];

	for (size_t i = 0; i <= a_length; i++) {
		for (size_t j = 0; j <= b_length; j++) {
			if (i == 0 || j == 0) {
				cost[i][j] = i + j;
				continue;
			}
			int best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
				       cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));

			if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
			    same_letter(a[i - 2], b[j - 1]))
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[a_length][b_length];
}

void text_guess_offer(struct text_guess *guess, const char *candidate)
{
	size_t typed_length = strlen(guess->typed);
	size_t length = strlen(candidate);

	if (typed_length > GUESS_LENGTH_MAX || length > GUESS_LENGTH_MAX)
		return;

	size_t distance = edit_distance(guess->typed, typed_length, candidate, length);

	if (2 * distance > MAX(typed_length, length))
		return;
	if (guess->best == NULL || distance < guess->distance) {
		guess->best = candidate;
		guess->distance = distance;
	}
}
