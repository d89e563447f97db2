#include "rpc/hex.h"

#include <ctype.h>
#include <errno.h>

void hex_write(struct json_writer *w, const char *key, const uint8_t *bytes, size_t size)
{
	static const char digits[] = "0123456789abcdef";

	json_write_raw(w, key, "\"", 1);

	char *text = buffer_reserve(w->out, 2 * size);

	if (text == NULL)
		return;
	for (size_t i = 0; i < size; i++) {
		text[2 * i] = digits[bytes[i] >> 4];
		text[2 * i + 1] = digits[bytes[i] & 0xf];
	}
	buffer_grew(w->out, 2 * size);
	buffer_append_string(w->out, "\"");
}

static int digit_value(uint8_t digit)
{
	return isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10;
}

ssize_t hex_decode(const char *text, size_t length, uint8_t *bytes, size_t capacity)
{
	if (length % 2 != 0)
		return -EINVAL;
	if (length / 2 > capacity)
		return -E2BIG;
	for (size_t i = 0; i < length; i += 2) {
		if (!isxdigit((uint8_t)text[i]) || !isxdigit((uint8_t)text[i + 1]))
			return -EINVAL;
		bytes[i / 2] = digit_value(text[i]) << 4 | digit_value(text[i + 1]);
	}
	return (ssize_t)(length / 2);
}
