/* What the stages' loops share. */
#pragma once

#include "dataplane/datapath/forwarder.h"
#include "dataplane/datapath/trace.h"
#include "net/headers.h"

/* A stage is a function of its own, so that profiles name it and its loop has all the registers. */
#define STAGE static __rte_noinline __rte_unused

/*
 * Hide from the compiler how a variable was computed. Otherwise gcc derives its uses from whatever
 * it was made of, and keeps all of that in registers that the loops are short of. It emits no code.
 */
#define FORGET_ORIGIN(variable) __asm__("" : "+r"(variable))

/* The trace to write to; in all but the traced pipeline a constant NULL, which costs nothing. */
static inline struct trace *tracing(const struct forwarder *fw)
{
#ifdef PIPELINE_TRACES
	return fw->trace;
#else
	(void)fw;
	return NULL;
#endif
}

static inline enum drop_reason group_drop_reason(const struct group *group)
{
	switch (group->kind) {
	case GROUP_DISCARD:
		return DROP_ROUTE_DISCARD;
	case GROUP_POLICY_INVALID:
		return DROP_POLICY_INVALID;
	case GROUP_NO_PATH:
		return DROP_NO_PATH;
	default:
		return DROP_UNKNOWN_LABEL;
	}
}
