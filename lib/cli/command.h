/*
 * A command describes itself once, for parsing, help and completion alike. To add one, define a
 * struct command in a file of its own and list it in commands.c.
 */
#pragma once

#include <stdio.h>

#include "base/option.h"
#include "net/names.h"
#include "rpc/client.h"
#include "json/write.h"

#define OPTIONS_MAX 16
#define OPERANDS_MAX 64

struct ctl;

struct command {
	const char *name;     /* one word or two */
	const char *operands; /* "FILE", "[NAME]", "FILE..."; or NULL */
	const char *summary;
	const char *details;		   /* may be NULL */
	const struct option_spec *options; /* may be NULL */

	/* 0, or a negative errno with `ctl->err` set; -EINVAL from ctl_usage() is wrong usage. */
	int (*run)(struct ctl *ctl);
	const void *context;
};

struct ctl {
	const struct command *command;
	const char *operands[OPERANDS_MAX]; /* NULL where absent */
	const char *values[OPTIONS_MAX];
	const char *globals[OPTIONS_MAX];
	bool json;

	struct client client;
	struct buffer params;
	struct json_writer w; /* into `params` */

	struct error err;
	const char *subject; /* the file that `err` is about, or NULL */
	int status;	     /* the exit status; 0 lets the command's return value decide */
};

extern const struct command *const commands[]; /* ends with NULL */
extern const struct option_spec *const global_options;

/* --- Options of the command; asking for one that it does not have gives the fallback --- */

const char *ctl_text(const struct ctl *ctl, const char *name, const char *fallback);
bool ctl_flag(const struct ctl *ctl, const char *name);

/* `value` stays as it is if the option is absent. */
int ctl_number(struct ctl *ctl, const char *name, uint64_t min, uint64_t max, uint64_t *value);

/* The same for an option that also takes names, as "EF" for a DSCP; `example` is one of them. */
int ctl_named_number(struct ctl *ctl, const char *name, name_parser *parse, const char *example,
		     uint64_t max, uint64_t *value);
int ctl_seconds(struct ctl *ctl, const char *name, uint64_t *value_ms);

/* Fail with exit status 2. */
PRINTF_LIKE(2, 3) int ctl_usage(struct ctl *ctl, const char *format, ...);

/* --- The daemon --- */

/* Start the parameters of the next call with the options that have a `param`, or with none. */
struct json_writer *ctl_begin_params(struct ctl *ctl);
struct json_writer *ctl_begin_bare_params(struct ctl *ctl);

/* Call with the parameters begun, if any. `result` lasts until the next call, and may be NULL. */
int ctl_call(struct ctl *ctl, const char *method, struct json_span *result);

/* --- Output --- */

void ctl_print_json(struct json_span value);

/* Print a buffer that holds JSON as a line, and free it. */
int ctl_print_buffer(struct ctl *ctl, struct buffer *json);

/* Make SIGINT and SIGTERM end ctl_sleep(), which then returns false, and not the program. */
void ctl_catch_interrupts(void);
bool ctl_sleep(uint64_t ms);
