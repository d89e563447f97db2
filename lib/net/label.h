/* Labels and label stack entries (RFC 3032 section 2.1). An `lse` is one entry in host order. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
	LABEL_IPV4_NULL = 0,
	LABEL_ROUTER_ALERT = 1,
	LABEL_IPV6_NULL = 2,
	LABEL_IMPLICIT_NULL = 3,
	LABEL_ELI = 7,
	LABEL_GAL = 13,
	LABEL_EXTENSION = 15,
	LABEL_UNRESERVED_MIN = 16,
	LABEL_MAX = (1 << 20) - 1,

	/* Special only directly under the extension label (RFC 9714 section 3). */
	LABEL_FLOW_ID_INDICATOR = 18,
};

#define LABEL_BITS 20

/* Consecutive labels, such as one range of an SRGB. */
struct label_range {
	uint32_t first;
	uint32_t size;
};

/* The most labels that this router imposes, and the most that it reads to balance load. */
#define STACK_IMPOSE_MAX 30
#define STACK_READ_MAX 32

#define LSE_SIZE 4
#define LSE_LABEL_SHIFT 12
#define LSE_TC_SHIFT 9
#define LSE_LABEL_MASK 0xfffff000U
#define LSE_TC_MASK 0xe00U
#define LSE_BOTTOM 0x100U
#define LSE_TTL_MASK 0xffU

/* A pair is an ELI and an EL. A triple is label 15, a Flow-ID indicator and a Flow-ID label. */
#define PAIR_LABELS 2
#define PAIR_BYTES (PAIR_LABELS * LSE_SIZE)
#define TRIPLE_LABELS 3
#define TRIPLE_BYTES (TRIPLE_LABELS * LSE_SIZE)

/* A Flow-ID label's TC bits (RFC 9714 section 3). */
#define LSE_FLOW_LOSS_COLOR 0x800U
#define LSE_FLOW_DELAY_SAMPLE 0x400U
#define LSE_FLOW_EDGE_TO_EDGE 0x200U

static inline uint32_t lse_label(uint32_t lse)
{
	return lse >> LSE_LABEL_SHIFT;
}

static inline uint32_t lse_tc(uint32_t lse)
{
	return (lse & LSE_TC_MASK) >> LSE_TC_SHIFT;
}

static inline bool lse_is_bottom(uint32_t lse)
{
	return (lse & LSE_BOTTOM) != 0;
}

static inline uint32_t lse_ttl(uint32_t lse)
{
	return lse & LSE_TTL_MASK;
}

/* Whether the entry holds `label` and is not the bottom of the stack. */
static inline bool lse_is_open(uint32_t lse, uint32_t label)
{
	return (lse & (LSE_LABEL_MASK | LSE_BOTTOM)) == label << LSE_LABEL_SHIFT;
}
