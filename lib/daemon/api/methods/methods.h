/* The table of methods. To add one, write its function and list it in methods.c. */
#pragma once

#include "daemon/api/methods/call.h"

struct method {
	const char *name;
	method_function *run;
	const char *const *params;
	const char *summary;
	enum call_thread thread;
	bool has_effect; /* so it runs even if nobody will read the result */
	bool takes_document;
};

/* NULL, with the nearest name in `err`, if there is none. */
const struct method *method_find(struct json_span name, struct error *err);
