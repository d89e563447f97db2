/* Label stacks in the slow path: what they say of their payload, and copies of them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Whether the stack holds an ordinary label, that is, one that is not special, an EL or a Flow-ID.
 */
bool stack_has_ordinary_label(const uint8_t *stack, size_t size);

/* Give every entry the TTL of a new packet, for an error to travel under (RFC 3032 2.3.2). */
void stack_renew_ttls(uint8_t *stack, size_t size);

/*
 * Remove the Flow-ID triples that start at offset `from` or later, and return the new size. A frame
 * that we add to a marked flow must not be counted as one of its packets (RFC 9341 section 6).
 */
size_t stack_remove_flow_ids(uint8_t *stack, size_t size, size_t from);
