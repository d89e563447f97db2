/* The file behind --dst-file: an address or a prefix a line, with # comments. */
#include <ctype.h>
#include <errno.h>

#include "base/file.h"
#include "base/text.h"
#include "gen/values.h"

#define FILE_SIZE_MAX ((size_t)1 << 30)

static char *strip(char *line)
{
	size_t length = strcspn(line, "#");

	while (length > 0 && isspace((unsigned char)line[length - 1]))
		length--;
	line[length] = '\0';
	return line + strspn(line, " \t");
}

static int parse_lines(const char *path, char *text, struct buffer *prefixes, struct error *err)
{
	const char *line_end = strchr(text, '\n') != NULL ? "\n" : "\r";

	if (strncmp(text, UTF8_BOM, strlen(UTF8_BOM)) == 0)
		text += strlen(UTF8_BOM);
	for (unsigned int number = 1; text != NULL; number++) {
		const struct ip_prefix *first = (const struct ip_prefix *)prefixes->data;
		const char *line = strip(strsep(&text, line_end));
		struct ip_prefix prefix;

		if (line[0] == '\0')
			continue;
		if (!value_parse_prefix(line, &prefix))
			return error_set(err, -EINVAL, "%s:%u: \"%.80s\" is no address or prefix",
					 path, number, line);
		if (first != NULL && prefix.address.family != first->address.family)
			return error_set(err, -EINVAL, "%s:%u: IPv4 and IPv6 cannot be mixed", path,
					 number);
		buffer_append(prefixes, &prefix, sizeof(prefix));
	}
	return prefixes->failed ? error_no_memory(err) : 0;
}

int destinations_read(const char *path, struct buffer *prefixes, struct error *err)
{
	struct buffer text = {0};
	int result = file_read(path, FILE_SIZE_MAX, &text, err);

	if (result < 0) {
		struct error cause = *err;

		error_set(err, result, "%s: %s", path, cause.message);
	}
	if (result == 0 && text.size > 0 && strlen(text.data) != text.size)
		result = error_set(err, -EINVAL, "%s: holds NUL bytes; save it as UTF-8", path);
	if (result == 0 && text.size > 0)
		result = parse_lines(path, text.data, prefixes, err);
	if (result == 0 && prefixes->size == 0)
		result = error_set(err, -ENODATA, "%s: no destinations", path);
	buffer_free(&text);
	return result;
}
