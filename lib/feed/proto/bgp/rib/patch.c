#include "feed/proto/bgp/rib/patch.h"

#include <stdio.h>
#include <string.h>

#include "net/label.h"
#include "json/write.h"

#define ROUTE_KEY_SIZE (256 + IP_TEXT_SIZE)

static void write_colors(struct json_writer *w, const struct bgp_attributes *values)
{
	if (values->color_count == 1) {
		json_write_uint(w, "color", values->colors[0]);
	} else if (values->color_count > 1) {
		json_begin_array(w, "color");
		for (size_t i = 0; i < values->color_count; i++)
			json_write_uint(w, NULL, values->colors[i]);
		json_end_array(w);
	}
	if (values->color_count > 1 &&
	    memcmp(values->color_only, values->color_only + 1, values->color_count - 1) != 0) {
		json_begin_array(w, "color_only");
		for (size_t i = 0; i < values->color_count; i++)
			json_write_uint(w, NULL, values->color_only[i]);
		json_end_array(w);
	} else if (values->color_only[0] != 0) {
		json_write_uint(w, "color_only", values->color_only[0]);
	}
}

/* elsrd sends a VPN label over such a route, but not over an unlabelled one. */
static bool has_implicit_null(const struct bgp_path *path)
{
	return path->label == BGP_NO_LABEL &&
	       bgp_families[path->attributes->values.family].has_label;
}

static void write_endpoint(struct json_writer *w, const char *key, const struct bgp_choice *choice)
{
	const struct bgp_path *path = choice->path;

	json_begin_object(w, key);
	json_write_string(w, "endpoint", path->attributes->next_hop->text);
	write_colors(w, &path->attributes->values);
	if (path->label != BGP_NO_LABEL)
		json_write_uint(w, "service_label", path->label);
	else if (has_implicit_null(path))
		json_write_uint(w, "service_label", LABEL_IMPLICIT_NULL);
	if (choice->rank > 0)
		json_write_uint(w, "rank", choice->rank);
	json_end_object(w);
}

static void write_entry(struct json_writer *w, const char *key, const struct bgp_decision *decision)
{
	if (decision->count == 0) {
		json_write_null(w, key);
	} else if (decision->count == 1 && !has_implicit_null(decision->choices[0].path) &&
		   decision->choices[0].path->attributes->values.color_count == 0) {
		/* With a color, the short form would fall back even on a default route. */
		write_endpoint(w, key, &decision->choices[0]);
	} else {
		json_begin_object(w, key);
		json_begin_array(w, "endpoints");
		for (size_t i = 0; i < decision->count; i++)
			write_endpoint(w, NULL, &decision->choices[i]);
		json_end_array(w);
		json_end_object(w);
	}
}

static const char *format_key(const struct bgp_rib *rib, const struct bgp_destination *destination,
			      char key[ROUTE_KEY_SIZE])
{
	const char *vrf = bgp_rib_table_name(rib, destination->table);
	int length = vrf != NULL ? snprintf(key, ROUTE_KEY_SIZE, "%.254s/", vrf) : 0;

	ip_prefix_format(&destination->prefix, key + length);
	return key;
}

size_t bgp_patch_write(struct buffer *out, struct bgp_rib *rib, struct bgp_decision *decision,
		       size_t limit)
{
	struct json_writer w = {.out = out};
	const struct bgp_destination *destination;
	char key[ROUTE_KEY_SIZE];
	size_t written = 0;

	json_begin_object(&w, NULL);
	while (written < limit && (destination = bgp_rib_first_queued(rib)) != NULL) {
		if (destination->paths != NULL || destination->is_installed) {
			bgp_decide(decision, destination);
			write_entry(&w, format_key(rib, destination, key), decision);
			written++;
		}
		bgp_rib_dequeue(rib);
	}
	json_end_object(&w);
	return written;
}

bool bgp_patch_note_held(struct bgp_rib *rib, char *key)
{
	char *slash = strchr(key, '/');
	uint32_t table = BGP_TABLE_GLOBAL;
	struct ip_prefix prefix;

	if (slash != strrchr(key, '/')) {
		*slash = '\0';
		table = bgp_rib_table(rib, key);
		key = slash + 1;
	}
	if (ip_prefix_parse(key, &prefix) < 0)
		return false;
	bgp_rib_note_installed(rib, table, &prefix);
	return true;
}
