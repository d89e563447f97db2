/* Text that users wrote: checking it, showing it safely, and guessing what a typo meant. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The byte order mark, which some editors put at the start of a file. */
#define UTF8_BOM "\xef\xbb\xbf"

#define TEXT_ESCAPED_SIZE(length) (4 * (length) + 1)

/* The size of the UTF-8 character at `text`, or 0 if it is malformed (RFC 3629 section 4). */
size_t text_character_size(const char *text, size_t available);

/* Remove the broken character that cutting `text` short may have left at its end. */
void text_trim_partial_character(char *text);

/* Copy `text` with control characters written as \xNN. Returns `out`. */
char *text_escape(char *out, size_t size, const char *text);

/* Parse decimal digits and nothing else. False if that fails or the value is above `max`. */
bool text_to_uint(const char *text, uint64_t max, uint64_t *value);

/* Finds the candidate nearest to `typed`: start as `{.typed = word}`, offer each, read `best`. */
struct text_guess {
	const char *typed;
	const char *best; /* NULL while nothing is near enough */
	size_t distance;
};

void text_guess_offer(struct text_guess *guess, const char *candidate);
