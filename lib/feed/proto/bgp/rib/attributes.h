/*
 * What routes have in common: their attributes, and their next hop. Equal ones are stored once and
 * counted. Since no route is passed on, only what selection and steering need is kept. An AS_PATH
 * shrinks to its length and its first AS, so a full Internet table shares a few thousand sets.
 */
#pragma once

#include "base/map.h"
#include "feed/common/memory.h"
#include "feed/proto/bgp/family.h"

#define BGP_COLORS_MAX 16

/* A peer, as the source of routes. It starts as `{.address = ...}`, and outlives its routes. */
struct bgp_source {
	struct ip_address address;
	/* It cannot be asked to send its routes again, so those that no VRF imports are kept. */
	bool keeps_all_vpn_routes;
	size_t routes[BGP_FAMILY_COUNT];
	size_t stale_routes[BGP_FAMILY_COUNT];
	uint32_t epochs[BGP_FAMILY_COUNT]; /* a route from an earlier epoch is stale */
};

/* These are compared as bytes, so clear one with memset() before filling it in. */
struct bgp_attributes {
	struct bgp_source *source;
	uint64_t rd; /* the eight bytes of the route distinguisher, as one number */
	uint32_t local_preference;
	uint32_t as_path_length;
	uint32_t neighbor_as;
	uint32_t med;
	uint32_t originator; /* ORIGINATOR_ID, or else the peer's BGP identifier */
	uint16_t cluster_list_length;
	uint8_t origin;
	uint8_t family; /* enum bgp_family */
	bool is_external;
	struct ip_address next_hop;
	uint8_t color_count;
	uint32_t colors[BGP_COLORS_MAX];    /* highest first */
	uint8_t color_only[BGP_COLORS_MAX]; /* the CO bits of each */
};

struct bgp_next_hop {
	struct map_node node;
	size_t users;
	uint64_t distance; /* by the IGP; the last one known, and 0 if none ever was */
	struct ip_address address;
	char text[IP_TEXT_SIZE];
};

struct bgp_attribute_set {
	struct map_node node;
	size_t users;
	struct bgp_next_hop *next_hop;
	size_t target_count;
	struct bgp_attributes values; /* with `targets`, the key */
	uint64_t targets[];	      /* route targets, in the form of a route distinguisher */
};

/* How far a prefix is by the IGP. Only the order of two distances matters. */
struct bgp_distance {
	struct ip_prefix prefix;
	uint64_t distance;
};

/* Starts as `{0}`. */
struct bgp_attribute_store {
	struct map sets;
	struct map next_hops;
	VECTOR(struct bgp_distance) distances; /* by prefix */
};

/* The set with these values, for bgp_attributes_release(). NULL if memory has run out. */
struct bgp_attribute_set *bgp_attributes_obtain(struct bgp_attribute_store *store,
						const struct bgp_attributes *values,
						const uint64_t *targets, size_t target_count);

/* Accepts NULL. */
void bgp_attributes_release(struct bgp_attribute_store *store, struct bgp_attribute_set *set);

/* Take the IGP's distances. True if that changes which of any two next hops is the nearer. */
bool bgp_attributes_set_distances(struct bgp_attribute_store *store,
				  const struct bgp_distance *distances, size_t count);

/* Once every set has been released. */
void bgp_attributes_free(struct bgp_attribute_store *store);
