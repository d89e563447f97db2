#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "json/lenient.h"

/* JSON starts with an ASCII character, so zero bytes tell the encoding where no BOM does. */
static const char *wide_encoding(const struct buffer *text)
{
	const uint8_t *b = (const uint8_t *)text->data;

	if (text->size < 4)
		return NULL;
	if (b[0] == 0 && b[1] == 0)
		return b[3] != 0 ? "UTF-32BE" : NULL;
	if (b[1] == 0 || (b[0] == 0xff && b[1] == 0xfe))
		return b[2] == 0 && b[3] == 0 ? "UTF-32LE" : "UTF-16LE";
	return b[0] == 0 || (b[0] == 0xfe && b[1] == 0xff) ? "UTF-16BE" : NULL;
}

static int convert_to_utf8(struct buffer *text, const char *encoding, struct error *err)
{
	iconv_t converter = iconv_open("UTF-8", encoding);

	if (converter == (iconv_t)-1)
		return error_set(err, -errno, "cannot convert from %s; save the file as UTF-8",
				 encoding);

	struct buffer utf8 = {0};
	char *in = text->data;
	size_t in_left = text->size;
	size_t out_left = text->size / 2 * 3;
	char *out = buffer_reserve(&utf8, out_left);
	int ret = 0;

	if (out == NULL)
		ret = error_no_memory(err);
	else if (iconv(converter, &in, &in_left, &out, &out_left) == (size_t)-1)
		ret = error_set(err, -EINVAL, "the file starts as %s but is not valid at byte %zu",
				encoding, text->size - in_left);
	else
		buffer_grew(&utf8, out - utf8.data);
	iconv_close(converter);
	buffer_free(text);
	*text = utf8;
	return ret;
}

int json_scan_saved(struct buffer *text, struct json_span *value, struct error *err)
{
	const char *encoding = wide_encoding(text);
	size_t skipped = 0;

	if (text->size == 0)
		return error_set(err, -EINVAL, "the file is empty");
	if (encoding != NULL && convert_to_utf8(text, encoding, err) < 0)
		return err->code;
	while (strncmp(text->data + skipped, UTF8_BOM, strlen(UTF8_BOM)) == 0)
		skipped += strlen(UTF8_BOM);
	return json_scan_leniently(text->data + skipped, text->size - skipped, value, err);
}

int json_load_file(const char *path, size_t size_max, struct buffer *storage,
		   struct json_span *value, struct error *err)
{
	int ret = file_read(path, size_max, storage, err);

	return ret < 0 ? ret : json_scan_saved(storage, value, err);
}
