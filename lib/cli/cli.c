#include "cli/cli.h"

#include <errno.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "cli/arguments.h"

#define TIMEOUT_DEFAULT_MS 60000

static volatile sig_atomic_t interrupted;

struct json_writer *ctl_begin_bare_params(struct ctl *ctl)
{
	buffer_free(&ctl->params);
	ctl->w = (struct json_writer){.out = &ctl->params};
	json_begin_object(&ctl->w, NULL);
	return &ctl->w;
}

struct json_writer *ctl_begin_params(struct ctl *ctl)
{
	struct json_writer *w = ctl_begin_bare_params(ctl);

	OPTION_FOREACH (o, ctl->command->options) {
		const char *value = ctl_text(ctl, o->name, NULL);
		uint64_t number;

		if (o->param == NULL || value == NULL)
			continue;
		if (o->kind == OPTION_TEXT)
			json_write_string(w, o->param, value);
		else if (o->kind == OPTION_NUMBER && text_to_uint(value, UINT64_MAX, &number))
			json_write_uint(w, o->param, number);
		else
			json_write_bool(w, o->param, ctl_flag(ctl, o->name));
	}
	return w;
}

int ctl_call(struct ctl *ctl, const char *method, struct json_span *result)
{
	struct client *client = &ctl->client;
	bool has_params = ctl->w.out != NULL;
	int rc = 0;

	if (client->fd < 0)
		rc = client_open(client, ctl_text(ctl, "socket", getenv("ELSR_SOCKET")),
				 client->timeout_ms, &ctl->err);
	if (has_params)
		json_end_object(&ctl->w);
	if (rc == 0)
		rc = client_call(client, method, has_params ? &ctl->params : NULL, result,
				 &ctl->err);
	ctl->w.out = NULL;
	buffer_free(&ctl->params);
	return rc;
}

void ctl_print_json(struct json_span value)
{
	fwrite(value.text, 1, value.size, stdout);
	putchar('\n');
}

int ctl_print_buffer(struct ctl *ctl, struct buffer *json)
{
	int rc = json->failed ? error_no_memory(&ctl->err) : 0;

	if (rc == 0)
		ctl_print_json((struct json_span){json->data, json->size});
	buffer_free(json);
	return rc;
}

static void note_interrupt(int number)
{
	(void)number;
	interrupted = 1;
}

void ctl_catch_interrupts(void)
{
	/* A second signal ends the program, should the daemon not be answering. */
	struct sigaction action = {.sa_handler = note_interrupt,
				   .sa_flags = SA_RESETHAND | SA_RESTART};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

bool ctl_sleep(uint64_t ms)
{
	struct timespec time = {.tv_sec = ms / 1000, .tv_nsec = ms % 1000 * NS_PER_MS};

	if (!interrupted && ms > 0)
		nanosleep(&time, NULL);
	return !interrupted;
}

static void print_json_error(struct ctl *ctl)
{
	const struct error *err = &ctl->err;
	struct buffer out = {0};
	struct json_writer w = {.out = &out};

	json_begin_object(&w, NULL);
	json_write_bool(&w, "ok", false);
	json_begin_object(&w, "error");
	if (err->code == -EREMOTE)
		json_write_int(&w, "code", ctl->client.refusal);
	json_write_string(&w, "message", err->message);
	json_write_string(&w, "path", err->path);
	if (err->line != 0) {
		json_write_uint(&w, "line", err->line);
		json_write_uint(&w, "column", err->column);
	}
	json_end_object(&w);
	json_end_object(&w);
	ctl_print_buffer(ctl, &out);
}

static void print_failure(struct ctl *ctl, const char *group)
{
	const char *topic = ctl->command != NULL ? ctl->command->name : group;

	/* The user typed options, and never saw the request that this path points into. */
	if (ctl->err.code == -EREMOTE && strncmp(ctl->err.path, "/params", strlen("/params")) == 0)
		ctl->err.path[0] = '\0';
	error_log(&ctl->err, ctl->subject);
	if (ctl->status == EXIT_USAGE) {
		fprintf(stderr, "Try 'elsrctl %s%s--help'.\n", topic != NULL ? topic : "",
			topic != NULL ? " " : "");
		return;
	}
	ctl->status = EXIT_FAILURE;
	if (ctl->json)
		print_json_error(ctl);
}

static int run(struct ctl *ctl, int count, char *const *words, struct arguments *parsed)
{
	uint64_t timeout_ms = TIMEOUT_DEFAULT_MS;

	if (count > 0 && strcmp(words[0], "--complete") == 0) {
		completions_print(ctl, count - 1, words + 1);
		return 0;
	}
	if (arguments_parse(ctl, count, words, parsed) < 0)
		return ctl->err.code;
	if (ctl_flag(ctl, "help")) {
		help_print(ctl->command, parsed->group);
		return 0;
	}
	if (ctl_flag(ctl, "version")) {
		puts("elsrctl " ELSR_VERSION);
		return 0;
	}
	if (arguments_check(ctl, parsed) < 0 || ctl_seconds(ctl, "timeout", &timeout_ms) < 0)
		return ctl->err.code;
	ctl->client.timeout_ms = (int)timeout_ms;
	ctl->json = ctl_flag(ctl, "json");
	return ctl->command->run(ctl);
}

int ctl_main(int argc, char **argv)
{
	struct ctl ctl = {.client.fd = -1};
	struct arguments parsed = {0};

	/* Names are UTF-8 whatever the user's locale, and aligned output needs their widths. */
	setlocale(LC_CTYPE, "C.UTF-8");
	/* Exceeding the file size limit then fails the write, as a full disk does. */
	signal(SIGXFSZ, SIG_IGN);
	if (run(&ctl, argc - 1, argv + 1, &parsed) < 0) {
		print_failure(&ctl, parsed.group);
	} else if (fflush(stdout) != 0 || ferror(stdout)) {
		log_error("cannot write the output: %s", strerror(errno));
		ctl.status = EXIT_FAILURE;
	}
	client_close(&ctl.client);
	buffer_free(&ctl.params);
	return ctl.status;
}
