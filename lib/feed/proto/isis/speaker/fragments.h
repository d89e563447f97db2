/*
 * Packs what a router or pseudonode advertises into the fragments of its LSP.
 *
 * An *item* is a whole TLV, or one neighbour or prefix, which shares a TLV with its like. An item
 * stays in the fragment that held it before if it still fits there. Otherwise one change would
 * shift items through all fragments, and each would be missing for a moment wherever the fragments
 * arrive apart (ISO 10589 section 7.3.4.4).
 */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "feed/common/memory.h"

#define FRAGMENT_COUNT 256

struct lsp_item {
	uint64_t identity; /* the same from one build to the next; 0 for what belongs in fragment 0
			    */
	uint8_t tlv;	   /* that lists it; 0 if the item is made of whole TLVs */
	uint16_t topology; /* if not 0, that TLV starts with it */
	uint32_t offset, size;
	int fragment;
};

/* Starts as `{0}`. Append an item's bytes to `bytes`, and then call lsp_content_add(). */
struct lsp_content {
	struct buffer bytes;
	VECTOR(struct lsp_item) items;
	size_t bytes_taken;
	size_t essential_count; /* this many items come first, even if they displace others */
};

/* Where the items went last time. Starts as `{0}`; free `places.items`. */
struct fragment_plan {
	VECTOR(struct lsp_item) places; /* by identity */
};

void lsp_content_add(struct lsp_content *content, uint64_t identity, uint8_t tlv,
		     uint16_t topology);
void lsp_content_free(struct lsp_content *content);

/* Give each item a fragment with `room` bytes for TLVs. Returns how many items found none. */
size_t lsp_content_place(struct lsp_content *content, struct fragment_plan *plan, size_t room);

/* Append the TLVs of every fragment to its buffer. */
void lsp_content_write(const struct lsp_content *content, struct buffer bodies[FRAGMENT_COUNT]);
