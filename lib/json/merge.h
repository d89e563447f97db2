/* JSON Merge Patch, RFC 7396. */
#pragma once

#include <cJSON.h>

/*
 * Turn `patch` into the result of applying it to `target`, which may be NULL. Members are moved out
 * of `target`, so nothing is allocated and this cannot fail. Unlike in cJSON_Utils, a key that the
 * patch repeats stays repeated, for the reader of the result to refuse.
 */
void json_merge_patch(cJSON *patch, cJSON *target);
