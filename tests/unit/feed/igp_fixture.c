#include "unit/feed/igp_fixture.h"

#include <stdio.h>

struct network *net;

const struct protocol_class *tested_class;
static FILE *real_stderr;
static char *log_text;
static size_t log_size, log_read;

int fixture_set_up(void **state)
{
	(void)state;
	net = network_create(tested_class, 1);
	real_stderr = stderr;
	stderr = open_memstream(&log_text, &log_size);
	log_read = 0;
	return 0;
}

int fixture_tear_down(void **state)
{
	(void)state;
	network_destroy(net);
	fclose(stderr);
	stderr = real_stderr;
	free(log_text);
	return 0;
}

struct sim_router *router(unsigned int number)
{
	return net->routers.items[number - 1];
}

void add_row(unsigned int count)
{
	for (unsigned int number = 1; number <= count; number++) {
		network_add_router(net);
		if (number > 1)
			network_connect(router(number - 1), router(number));
	}
}

void start_and_run(int64_t duration_ms)
{
	network_start_all(net);
	network_run(net, duration_ms);
}

void assert_converged(void)
{
	const char *fault = network_check_databases(net);

	if (fault == NULL)
		fault = network_check_routes(net);
	assert_string_equal(fault != NULL ? fault : "", "");
}

bool was_logged(const char *text)
{
	fflush(stderr);

	bool found = strstr(log_text + log_read, text) != NULL;

	log_read = log_size;
	return found;
}
