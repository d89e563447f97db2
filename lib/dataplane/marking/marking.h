/*
 * The control thread's side of alternate marking.
 *
 * Time is cut into blocks of one period; block n starts n periods after the Unix epoch and has the
 * color n mod 2. Each worker appends a record to a journal of its own for every flow that it meets
 * in a block, and counts in it. Nothing has to be collected on time: a report reads the journals.
 */
#pragma once

#include <stdbool.h>

#include "dataplane/marking/marker.h"

/* The flows that one worker counts in one block. Packets of further flows are counted together. */
#define MARKING_FLOWS_MAX 16384

/* The records that one worker keeps; the oldest make room. */
#define MARKING_JOURNAL_SIZE (8 * MARKING_FLOWS_MAX)

/* Takes next to no memory until packets are marked. */
struct marking *marking_create(unsigned int worker_count);
void marking_destroy(struct marking *marking);

struct marker *marking_marker(struct marking *marking, unsigned int worker);

/* Tell the period in force, 0 for none, at the start and after each change of configuration. */
void marking_set_period(struct marking *marking, uint32_t period_ms);

/* Hold the clock at `time_ns` since the Unix epoch. 0 goes back to the system's clock. */
void marking_set_clock(struct marking *marking, uint64_t time_ns);

/* When a packet was captured, in nanoseconds since the Unix epoch; 0 if that is not known. */
typedef uint64_t marking_packet_clock(const struct rte_mbuf *mbuf);

/* For a replay, before the workers run. Every block then counts as closed. */
void marking_follow_packets(struct marking *marking, marking_packet_clock *clock);
bool marking_follows_packets(const struct marking *marking);
