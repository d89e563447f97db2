/* Turns one entry's JSON into its struct from config.h. Private to this folder. */
#pragma once

#include "rib/model/arena.h"
#include "rib/model/store.h"
#include "json/read.h"

struct parser {
	struct json_reader reader;
	const struct model *model; /* holds the VRFs, ports and next hops that an entry may name */
	bool live;		   /* the entry is the live source's */
	bool is_static;		   /* or the static source's */
	struct key key;
	struct arena arena;
	struct buffer references; /* of struct record * */
	struct steering steering; /* the entry's, before it is shared */
};

/*
 * Fills in `config`, which starts zeroed. An entry is parsed once to check and measure it, and
 * again into its final place, so a parser must do the same both times.
 */
typedef void entry_parser(struct parser *p, struct json_value entry, void *config);

entry_parser parse_router, parse_port, parse_nexthop;
entry_parser parse_node, parse_sid;
entry_parser parse_label_entry, parse_policy, parse_route;
entry_parser parse_slice, parse_flow, parse_classifier;
entry_parser parse_vrf, parse_isis, parse_ospfv2, parse_ospfv3, parse_bgp;

extern const char *const router_keys[], *const isis_keys[], *const ospf_keys[], *const bgp_keys[];

/* NULL if `count` is 0 or after an error, when JSON_FOREACH does not run either. */
void *parser_alloc(struct parser *p, size_t count, size_t size);
const char *parser_copy(struct parser *p, const char *text);

/* These check text that is a key or a string; `place` is where it stands. */
bool check_printable(struct json_value place, const char *text, size_t length_max);
bool check_name(struct json_value place, const char *name, bool live);
bool check_vrf_name(struct json_value place, const char *name);
bool check_unicast(struct json_value place, const struct ip_address *address);
bool check_no_host_bits(struct json_value place, const struct ip_prefix *prefix);
bool check_slid(struct parser *p, struct json_value place, uint32_t slid);
bool slid_fits(const struct router_config *router, uint32_t slid);

/* For a section whose protocol cannot run without a router ID. */
bool check_router_id(struct parser *p, struct json_value section);

/* The VRF, port or next hop called `name`, which then counts as in use; NULL after an error. */
const struct record *parser_refer(struct parser *p, struct json_value place, enum table table,
				  const char *name);

/* The number of members of an object whose keys the user chooses; 0 if it is absent. */
size_t parse_keyed_object(struct json_value value, size_t max);

/* Checks the `description` of `object`, which is kept in the entry's text. */
void check_description(const struct json_value *object);

/* A number that is written like an IPv4 address, in host order; 0 if it is absent. */
uint32_t parse_dotted_quad(struct json_value value, const char *expected);

struct bfd_config parse_bfd(struct json_value value);
struct label_block parse_label_block(struct parser *p, struct json_value value, size_t min);

/* For an absent value these return NULL, ABSENT, `fallback` or an empty list. */
const char *parse_name(struct parser *p, struct json_value value);
const char *parse_reference(struct parser *p, struct json_value value, enum table table);
struct name_list parse_names(struct parser *p, struct json_value value);
uint32_t parse_unreserved_label(struct json_value value);
uint32_t parse_sendable_label(struct json_value value);
uint32_t parse_stack_label(struct json_value value, size_t stack_depth); /* or implicit null */
enum placement_strategy parse_placement(struct json_value value, enum placement_strategy fallback);
struct path_list parse_paths(struct parser *p, struct json_value value);

/* These read their keys from `object`. */
void parse_identity(struct parser *p, struct json_value entry, struct router_config *router);
struct segment_list parse_segments(struct parser *p, const struct json_value *object);
struct traffic_marks parse_marks(struct parser *p, const struct json_value *object);

/* For a key that takes one number or a list of `min` to `max`. Returns how many there are. */
size_t parse_numbers(struct json_value value, size_t min, size_t max, uint32_t low, uint32_t high,
		     uint32_t *numbers);

const struct steering *steer_into_policy(struct parser *p, const char *name);
