/*
 * Reads the `policies` of a document into a prediction. An entry has the form that elsrd takes, and
 * may also say where it starts and how much it carries: see docs/prediction.md.
 */
#pragma once

#include "rib/predict/predict.h"

/* A policy for its headend, with ELP markers in its lists. */
struct marked_policy {
	const struct network_router *headend;
	char *name;
	char *json;
};

/* The caller sets the first three members, and the rest to zero. */
struct demands {
	struct prediction *prediction;
	int msd;	    /* of every headend; UNKNOWN for each one's own */
	bool wants_markers; /* for the placement of the last outcome */

	VECTOR(struct marked_policy) marked;
	struct buffer warnings; /* strings, each with its NUL */
	size_t left_out;	/* policies with no valid list */
};

int demands_read(struct demands *demands, struct json_span document, struct error *err);

/* Write an object that holds, under each headend's name, a patch with its marked policies. */
void demands_write_markers(struct demands *demands, struct buffer *out);
void demands_free(struct demands *demands);
