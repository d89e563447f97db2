#include "feed/speaker/settings.h"

#include <errno.h>

#include "rpc/client.h"
#include "rpc/hex.h"

/* The path and the bytes share one allocation. Both texts have their quotes. */
static void add_secret(struct speaker_settings *settings, struct json_span name,
		       struct json_span hex)
{
	char *path = memory_get(1, name.size + hex.size);

	if (path == NULL)
		return;

	uint8_t *bytes = (uint8_t *)path + name.size;
	ssize_t size = hex_decode(hex.text + 1, hex.size - 2, bytes, hex.size);

	if (size > 0 && json_span_string(name, path, name.size) == 0)
		VECTOR_PUSH(settings->secrets, (struct secret){path, bytes, size});
	else
		free(path);
}

static int load_model(struct model *model, struct json_span document, struct error *err)
{
	struct model_edit edit = {
		.kind = EDIT_REPLACE, .source = SOURCE_STATIC, .document = document};

	return model_apply_now(model, &edit, err);
}

int speaker_settings_parse(struct speaker_settings *settings, struct json_span message,
			   struct error *err)
{
	struct json_span document, secrets, name, hex;

	if (!client_member(message, "config", &document) ||
	    !client_member(message, "secrets", &secrets))
		return error_set(err, -EPROTO, "the broker sent no configuration");
	settings->model = model_create();
	if (settings->model == NULL)
		return error_no_memory(err);
	while (json_span_next(&secrets, &name, &hex))
		add_secret(settings, name, hex);
	return load_model(settings->model, document, err);
}

void speaker_settings_free(struct speaker_settings *settings)
{
	VECTOR_FOREACH (secret, settings->secrets)
		free((void *)secret->path);
	free(settings->secrets.items);
	if (settings->model != NULL)
		model_destroy(settings->model);
	*settings = (struct speaker_settings){0};
}

void speaker_settings_apply(const struct speaker_settings *settings, struct speaker_config *config)
{
	const struct model *model = settings->model;

	config->model = model;
	config->router = model_router(model);
	config->isis = model_section(model, TABLE_ISIS);
	config->ospfv2 = model_section(model, TABLE_OSPFV2);
	config->ospfv3 = model_section(model, TABLE_OSPFV3);
	config->bgp = model_section(model, TABLE_BGP);
	config->secrets = settings->secrets.items;
	config->secret_count = settings->secrets.count;
}
