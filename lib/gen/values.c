#include "gen/values.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"

#define TIME_MAX_NS 1e18
#define RATE_MAX 1e13

struct unit {
	const char *name;
	double factor;
};

/* Digits with an optional point, and none of the other spellings that strtod() knows. */
static const char *parse_decimal(const char *text, double *value)
{
	size_t length = strspn(text, "0123456789.");
	char *end;

	*value = strtod(text, &end);
	return length > 0 && end == text + length ? end : NULL;
}

static const char *parse_scaled(const char *text, double *value)
{
	static const struct unit prefixes[] = {{"kK", 1e3}, {"M", 1e6}, {"G", 1e9}};
	const char *rest = parse_decimal(text, value);

	for (size_t i = 0; rest != NULL && *rest != '\0' && i < ARRAY_SIZE(prefixes); i++) {
		if (strchr(prefixes[i].name, *rest) != NULL) {
			*value *= prefixes[i].factor;
			return rest + 1;
		}
	}
	return rest;
}

bool value_parse_prefix(const char *text, struct ip_prefix *prefix)
{
	if (strchr(text, '/') != NULL)
		return ip_prefix_parse(text, prefix) == 0;
	if (ip_address_parse(text, &prefix->address) < 0)
		return false;
	prefix->length = ip_family_bits(prefix->address.family);
	return true;
}

bool value_parse_time(const char *text, uint64_t *ns)
{
	static const struct unit units[] = {
		{"", 1e9}, {"us", 1e3}, {"ms", 1e6}, {"s", 1e9}, {"m", 60e9},
	};
	double value;
	const char *unit = parse_decimal(text, &value);

	for (size_t i = 0; unit != NULL && i < ARRAY_SIZE(units); i++) {
		if (strcmp(unit, units[i].name) == 0 && value * units[i].factor <= TIME_MAX_NS) {
			*ns = llround(value * units[i].factor);
			return *ns > 0 || value == 0;
		}
	}
	return false;
}

bool value_parse_count(const char *text, uint64_t min, uint64_t max, uint64_t *count)
{
	double value;
	const char *rest = parse_scaled(text, &value);

	if (rest == NULL || *rest != '\0' || fabs(value - round(value)) > 1e-6 ||
	    value < (double)min || value > (double)max)
		return false;
	*count = llround(value);
	return true;
}

bool value_parse_rate(const char *text, double *pps, double *bps)
{
	double value;
	const char *unit = parse_scaled(text, &value);

	*pps = 0;
	*bps = 0;
	if (unit == NULL || value <= 0 || value > RATE_MAX)
		return strcmp(text, "max") == 0;
	if (strcmp(unit, "bps") == 0)
		*bps = value;
	else if (strcmp(unit, "pps") == 0 || *unit == '\0')
		*pps = value;
	return *pps != 0 || *bps != 0;
}

bool value_parse_percent(const char *text, double *share)
{
	double percent;
	const char *rest = parse_decimal(text, &percent);

	*share = percent / 100;
	return rest != NULL && (*rest == '\0' || strcmp(rest, "%") == 0) && percent <= 100;
}

static bool push_label(struct traffic_profile *profile, uint32_t label)
{
	if (profile->label_count == ARRAY_SIZE(profile->labels))
		return false;
	profile->labels[profile->label_count++] = label;
	return true;
}

static bool push_word(struct traffic_profile *profile, const char *word)
{
	uint64_t label;

	if (strcasecmp(word, "ELP") == 0)
		return push_label(profile, LABEL_ELI) && push_label(profile, PROFILE_ENTROPY_LABEL);
	if (strcasecmp(word, "ELI") == 0)
		return push_label(profile, LABEL_ELI);
	if (strcasecmp(word, "EL") == 0)
		return push_label(profile, PROFILE_ENTROPY_LABEL);
	return text_to_uint(word, LABEL_MAX, &label) && push_label(profile, label);
}

bool value_parse_labels(const char *text, struct traffic_profile *profile)
{
	profile->label_count = 0;
	do {
		char word[16] = "";
		size_t length;

		text += strspn(text, " ");
		length = strcspn(text, ", ");
		if (length >= sizeof(word))
			return false;
		memcpy(word, text, length);
		text += length + strspn(text + length, " ");
		if (!push_word(profile, word) || (*text != ',' && *text != '\0'))
			return false;
	} while (*text++ == ',');
	return true;
}
