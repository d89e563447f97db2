/* A 64-bit hash of bytes, not for the packet path. It is the same on every run. */
#pragma once

#include <stdint.h>
#include <string.h>

/* Fold one word into `state`. Every input bit reaches every output bit. */
static inline uint64_t digest_word(uint64_t state, uint64_t word)
{
	uint64_t x = (state ^ word) + UINT64_C(0x9e3779b97f4a7c15);

	x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
	return x ^ (x >> 31);
}

static inline uint64_t digest_bytes(uint64_t state, const void *bytes, size_t size)
{
	const uint8_t *next = bytes;
	uint64_t word;

	state = digest_word(state, size);
	for (; size >= sizeof(word); size -= sizeof(word), next += sizeof(word)) {
		memcpy(&word, next, sizeof(word));
		state = digest_word(state, word);
	}
	for (word = 0; size > 0; size--)
		word = word << 8 | next[size - 1];
	return digest_word(state, word);
}

static inline uint64_t digest_string(uint64_t state, const char *string)
{
	return digest_bytes(state, string, strlen(string));
}
