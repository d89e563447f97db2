/* elsrd's configuration and the keys that it names, as the broker has sent them. */
#pragma once

#include "feed/speaker/protocol.h"
#include "rib/model/model.h"

/* Starts as `{0}`. */
struct speaker_settings {
	struct model *model; /* NULL until elsrd has been heard from */
	VECTOR(struct secret) secrets;
};

/* `message` has `config` and `secrets`. Free the settings in any case. */
int speaker_settings_parse(struct speaker_settings *settings, struct json_span message,
			   struct error *err);
void speaker_settings_free(struct speaker_settings *settings);

/* Fill in all of `config` that comes from the settings, which must outlast it. */
void speaker_settings_apply(const struct speaker_settings *settings, struct speaker_config *config);
