/* Reads the files that a configuration names under `key_file`, for decoders that can open none. */
#pragma once

#include "feed/common/memory.h"
#include "json/scan.h"
#include "json/write.h"

#define SECRET_SIZE_MAX 1024

/* Starts as `{0}`. The files are read again and again, but each fault is logged only once. */
struct secrets {
	struct digest_list {
		VECTOR(uint64_t) all;
	} faults;
};

/* Write an object that maps each path to its content in hexadecimal. Bad files are left out. */
void secrets_write(struct secrets *secrets, struct json_span config, struct json_writer *w,
		   const char *member);
void secrets_free(struct secrets *secrets);
