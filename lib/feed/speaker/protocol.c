#include "feed/speaker/protocol.h"

const struct speaker_port *speaker_find_port(const struct speaker_config *config, const char *name)
{
	for (size_t i = 0; i < config->port_count; i++)
		if (strcmp(config->ports[i].name, name) == 0)
			return &config->ports[i];
	return NULL;
}

const struct secret *speaker_find_secret(const struct speaker_config *config, const char *path)
{
	for (size_t i = 0; i < config->secret_count; i++)
		if (strcmp(config->secrets[i].path, path) == 0)
			return &config->secrets[i];
	return NULL;
}
