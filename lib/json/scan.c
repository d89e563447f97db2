#include "json/scan.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "json/lenient.h"

#define END_OF_TEXT (-1)
#define WORD_SHOWN_MAX 40

/* cJSON reads no more of a number than this. */
#define NUMBER_LENGTH_MAX 63

struct scanner {
	const char *start;
	const char *next;
	const char *end;
	struct error *err;
	bool lenient;	 /* accept comments and trailing commas */
	bool saw_extras; /* the text has one of those */
	char *blank_in;	 /* if set, a writable `start`: overwrite them with spaces */
};

static int peek_at(const struct scanner *s, size_t ahead)
{
	return ahead < (size_t)(s->end - s->next) ? (uint8_t)s->next[ahead] : END_OF_TEXT;
}

static int peek(const struct scanner *s)
{
	return peek_at(s, 0);
}

static bool looking_at(const struct scanner *s, const char *text)
{
	size_t length = strlen(text);

	return length <= (size_t)(s->end - s->next) && memcmp(s->next, text, length) == 0;
}

static bool take(struct scanner *s, int c)
{
	if (peek(s) != c)
		return false;
	s->next++;
	return true;
}

/* Columns count characters, as editors do. */
PRINTF_LIKE(3, 4) static bool fail(struct scanner *s, const char *place, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	error_vset(s->err, -EINVAL, format, args);
	va_end(args);
	s->err->line = 1;
	s->err->column = 1;
	for (const char *c = s->start; c < place; c++) {
		if (*c == '\n' || (*c == '\r' && (c + 1 == s->end || c[1] != '\n'))) {
			s->err->line++;
			s->err->column = 1;
		} else if ((*c & 0xc0) != 0x80) {
			s->err->column++;
		}
	}
	return false;
}

static bool fail_encoding(struct scanner *s)
{
	return fail(s, s->next, "byte 0x%02x is not UTF-8; save the text as UTF-8", peek(s));
}

static int word_length(const struct scanner *s)
{
	int length = 0;

	while (length < WORD_SHOWN_MAX &&
	       (isalnum(peek_at(s, length)) || peek_at(s, length) == '_' ||
		peek_at(s, length) == '.' || peek_at(s, length) == '-'))
		length++;
	return length;
}

static bool fail_expecting(struct scanner *s, const char *wanted)
{
	static const struct {
		const char *text;
		const char *meaning;
	} mistakes[] = {
		{"'", "a single quote; JSON takes double quotes"},
		{"\u201c", "a typographic quote; JSON takes straight double quotes"},
		{"\u201d", "a typographic quote; JSON takes straight double quotes"},
		{"\u00a0", "a no-break space (U+00A0); use a plain space"},
		{"\u200b", "a zero-width space (U+200B); remove it"},
		{"\ufeff", "a byte order mark (U+FEFF); remove it"},
		{"```", "a Markdown code fence; remove that line"},
		{"//", "a comment, which only a file may hold"},
		{"/*", "a comment, which only a file may hold"},
	};
	int c = peek(s);

	if (c == END_OF_TEXT)
		return fail(s, s->next, "expected %s, but the text ends here", wanted);
	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
		if (looking_at(s, mistakes[i].text))
			return fail(s, s->next, "expected %s, found %s", wanted,
				    mistakes[i].meaning);
	if (c < 0x20 || c == 0x7f)
		return fail(s, s->next, "expected %s, found control character 0x%02x", wanted, c);

	int size = text_character_size(s->next, s->end - s->next);

	if (size == 0)
		return fail_encoding(s);
	return fail(s, s->next, "expected %s, found '%.*s'", wanted, MAX(size, word_length(s)),
		    s->next);
}

static void note_extra(struct scanner *s, const char *from, size_t size)
{
	s->saw_extras = true;
	if (s->blank_in != NULL)
		memset(s->blank_in + (from - s->start), ' ', size);
}

static bool skip_space(struct scanner *s)
{
	for (;;) {
		const char *from = s->next;
		int c = peek(s);

		if (json_is_space(c)) {
			s->next++;
			continue;
		}
		if (!s->lenient || (c != '#' && c != '/'))
			return true;
		if (looking_at(s, "/*")) {
			const char *close = memmem(from + 2, s->end - from - 2, "*/", 2);

			if (close == NULL)
				return fail(s, from, "this comment is never closed");
			s->next = close + 2;
		} else if (c == '#' || looking_at(s, "//")) {
			while (peek(s) != END_OF_TEXT && peek(s) != '\n' && peek(s) != '\r')
				s->next++;
		} else {
			return true;
		}
		note_extra(s, from, s->next - from);
	}
}

/* The UTF-16 unit of a \uXXXX escape, or -1. */
static long take_unit(struct scanner *s)
{
	char digits[5] = "";

	if (!looking_at(s, "\\u"))
		return -1;
	for (size_t i = 0; i < 4; i++) {
		if (!isxdigit(peek_at(s, 2 + i)))
			return -1;
		digits[i] = s->next[2 + i];
	}
	s->next += strlen("\\uXXXX");
	return strtol(digits, NULL, 16);
}

static bool scan_escape(struct scanner *s)
{
	const char *from = s->next;
	int c = peek_at(s, 1);

	if (c > 0 && strchr("\"\\/bfnrt", c) != NULL) {
		s->next += 2;
		return true;
	}

	long unit = take_unit(s);

	if (unit < 0)
		return fail(s, from, "invalid escape; a backslash itself is written \\\\");
	if (unit == 0)
		return fail(s, from, "a string cannot hold \\u0000");
	if ((unit & 0xf800) != 0xd800 || (unit < 0xdc00 && (take_unit(s) & 0xfc00) == 0xdc00))
		return true;
	return fail(s, from, "\\u%04lx is half of a surrogate pair", unit);
}

static bool scan_string(struct scanner *s)
{
	const char *open = s->next++;

	for (int c = peek(s); c != '"'; c = peek(s)) {
		if (c == END_OF_TEXT || c == '\n' || c == '\r')
			return fail(s, open, "this string is not closed on its line");
		if (c < 0x20)
			return fail(s, s->next, "control character 0x%02x in a string", c);
		if (c == '\\') {
			if (!scan_escape(s))
				return false;
			continue;
		}

		size_t size = c < 0x80 ? 1 : text_character_size(s->next, s->end - s->next);

		if (size == 0)
			return fail_encoding(s);
		s->next += size;
	}
	s->next++;
	return true;
}

static bool scan_digits(struct scanner *s)
{
	if (!isdigit(peek(s)))
		return fail_expecting(s, "a digit");
	while (isdigit(peek(s)))
		s->next++;
	return true;
}

static bool scan_number(struct scanner *s)
{
	const char *from = s->next;

	take(s, '-');
	if (peek(s) == '0' && (isdigit(peek_at(s, 1)) || tolower(peek_at(s, 1)) == 'x'))
		return fail(s, from, "write numbers in decimal, with no leading zero");
	if (!scan_digits(s) || (take(s, '.') && !scan_digits(s)))
		return false;
	if (take(s, 'e') || take(s, 'E')) {
		if (!take(s, '+'))
			take(s, '-');
		if (!scan_digits(s))
			return false;
	}
	if (peek(s) == '.')
		return fail(s, from, "this is not a number; an address needs double quotes");
	if (s->next - from > NUMBER_LENGTH_MAX)
		return fail(s, from, "a number may have at most %d characters", NUMBER_LENGTH_MAX);
	return true;
}

static bool scan_word(struct scanner *s)
{
	static const char *const words[] = {"true", "false", "null"};
	size_t length = word_length(s);

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (length != strlen(words[i]) || strncasecmp(s->next, words[i], length) != 0)
			continue;
		if (!looking_at(s, words[i]))
			return fail(s, s->next, "write %s in lower case", words[i]);
		s->next += length;
		return true;
	}
	return fail_expecting(s,
			      isalpha(peek(s)) ? "a value (text needs double quotes)" : "a value");
}

static bool scan_key(struct scanner *s)
{
	if (peek(s) != '"')
		return fail_expecting(s, "a key in double quotes");
	return scan_string(s) && skip_space(s) && (take(s, ':') || fail_expecting(s, "':'")) &&
	       skip_space(s);
}

static bool scan_value(struct scanner *s, unsigned int depth);

static bool scan_container(struct scanner *s, unsigned int depth)
{
	bool object = peek(s) == '{';
	char close = object ? '}' : ']';

	if (depth == JSON_DEPTH_MAX)
		return fail(s, s->next, "values are nested more than %d deep", JSON_DEPTH_MAX);
	s->next++;
	if (!skip_space(s))
		return false;
	while (!take(s, close)) {
		if ((object && !scan_key(s)) || !scan_value(s, depth + 1) || !skip_space(s))
			return false;
		if (take(s, close))
			break;

		const char *comma = s->next;

		if (!take(s, ','))
			return fail_expecting(s, object ? "',' or '}'" : "',' or ']'");
		if (!skip_space(s))
			return false;
		if (peek(s) != close)
			continue;
		if (!s->lenient)
			return fail(s, comma, "trailing comma before '%c'", close);
		note_extra(s, comma, 1);
	}
	return true;
}

static bool scan_value(struct scanner *s, unsigned int depth)
{
	int c = peek(s);

	if (c == '"')
		return scan_string(s);
	if (c == '{' || c == '[')
		return scan_container(s, depth);
	return c == '-' || isdigit(c) ? scan_number(s) : scan_word(s);
}

static int scan_text(struct scanner *s, struct json_span *value)
{
	s->next = s->start;
	if (!skip_space(s))
		return -EINVAL;
	value->text = s->next;
	if (!scan_value(s, 0))
		return -EINVAL;
	value->size = s->next - value->text;
	if (!skip_space(s) || (peek(s) != END_OF_TEXT && !fail_expecting(s, "the end of the text")))
		return -EINVAL;
	return 0;
}

int json_scan(const char *text, size_t size, struct json_span *value, struct error *err)
{
	const char *start = text != NULL ? text : "";
	struct scanner s = {.start = start, .end = start + size, .err = err};

	return scan_text(&s, value);
}

int json_scan_leniently(char *text, size_t size, struct json_span *value, struct error *err)
{
	struct scanner s = {.start = text, .end = text + size, .err = err, .lenient = true};
	int ret = scan_text(&s, value);

	if (ret < 0 || !s.saw_extras)
		return ret;
	/* Blank in a second pass, so that an error's line and column refer to the original text. */
	s.blank_in = text;
	return scan_text(&s, value);
}
