/* Flow-ID triples in a stack (RFC 9714): finding, measuring, removing and imposing them. */
#pragma once

#include "dataplane/datapath/forwarder.h"

/* Whether `at` is label 15 over a Flow-ID indicator, or over too little to tell. */
bool flow_id_starts_triple(const uint8_t *at, const uint8_t *limit);

/* RFC 9714 section 3: the first two entries are never the bottom. */
bool flow_id_triple_is_whole(const uint8_t *at, const uint8_t *limit);

/* Whether the stack holds a Flow-ID indicator, at any depth. */
bool flow_id_present(const uint8_t *stack, uint32_t size);

/*
 * Measure the flows in a stack that has been read up to the packet's `header`. If the last label
 * read is popped, its triples go with it. Returns false if the packet has been dropped.
 */
bool flow_id_receive(struct forwarder *fw, struct packet *packet, const uint8_t *stack,
		     bool popped);

/* Count the packet's flows, and fill in their entries of the new stack that ends at `payload`. */
void flow_id_impose(struct forwarder *fw, const struct packet *packet, uint8_t *payload);

/* Take the delay mark off every Flow-ID of a stack. */
void flow_id_clear_samples(uint8_t *stack, uint32_t size);
