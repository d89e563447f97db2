#include "cli/commands/predict_report.h"

#include <errno.h>
#include <sys/param.h>

#include "base/text.h"
#include "cli/grid.h"
#include "rib/predict/picture.h"

#define NAME_TEXT_SIZE TEXT_ESCAPED_SIZE(NAME_LENGTH_MAX)
#define TITLE_SIZE 16

/* A link or a router, with what it is sorted by. */
struct row {
	size_t index;
	double amount;
	double tie_break;
};

struct rows {
	VECTOR(struct row) all;
	bool failed;
};

static int by_amount(const void *left, const void *right)
{
	const struct row *a = left;
	const struct row *b = right;

	if (a->amount != b->amount)
		return COMPARE(b->amount, a->amount);
	return a->tie_break != b->tie_break ? COMPARE(b->tie_break, a->tie_break)
					    : COMPARE(a->index, b->index);
}

static void add_row(struct rows *rows, struct row row)
{
	if (row.amount > 0 || row.tie_break > 0)
		rows->failed |= !VECTOR_APPEND(rows->all, row);
}

/* The routers that are blind in any of `count` outcomes, by their traffic in the last of those. */
static struct rows rank_forks(const struct network *network, const struct outcome *outcomes,
			      size_t count)
{
	struct rows rows = {0};

	for (size_t i = 0; i < network->routers.count; i++) {
		struct row row = {i, outcomes[count - 1].forks[i].traffic, 0};

		for (size_t j = 0; j < count; j++)
			row.tie_break += outcomes[j].forks[i].traffic;
		add_row(&rows, row);
	}
	VECTOR_SORT(rows.all, by_amount);
	return rows;
}

static struct rows rank_links(const struct prediction *prediction)
{
	struct rows rows = {0};

	for (size_t i = 0; i < prediction->network->links.count; i++) {
		struct row row = {i, 0, prediction->even.links[i].load};

		for (size_t j = 0; j < prediction->outcome_count; j++)
			row.amount = MAX(row.amount, prediction->outcomes[j].links[i].load);
		add_row(&rows, row);
	}
	VECTOR_SORT(rows.all, by_amount);
	return rows;
}

/* --- Tables --- */

/* Some leading columns, and then one for each outcome. */
struct outcome_columns {
	struct column columns[GRID_COLUMNS_MAX];
	char titles[OUTCOMES_MAX][TITLE_SIZE];
};

static struct grid start_grid(struct outcome_columns *storage, const struct column *leading,
			      const struct prediction *prediction)
{
	size_t count = 0;

	for (; leading[count].title != NULL; count++)
		storage->columns[count] = leading[count];
	for (size_t i = 0; i < prediction->outcome_count; i++) {
		snprintf(storage->titles[i], TITLE_SIZE, ">%s",
			 placement_name(prediction->outcomes[i].strategy));
		storage->columns[count++] = (struct column){.title = storage->titles[i]};
	}
	storage->columns[count] = (struct column){0};
	return (struct grid){.columns = storage->columns};
}

static int finish_grid(struct grid *grid, struct rows *rows, struct error *err)
{
	int rc = grid_finish(grid, err);

	free(rows->all.items);
	putchar('\n');
	return rows->failed ? error_no_memory(err) : rc;
}

static void add_router(struct grid *grid, const struct network *network, size_t router)
{
	char name[NAME_TEXT_SIZE];

	grid_add(grid, "%s", text_escape(name, sizeof(name), network->routers.items[router].name));
}

static void add_amount(struct grid *grid, double amount, bool is_overloaded)
{
	char text[AMOUNT_TEXT_SIZE];

	grid_add(grid, "%s%s", is_overloaded ? "*" : "", amount_format(amount, text));
}

static int print_links(const struct prediction *prediction, size_t top, struct error *err)
{
	const struct network *network = prediction->network;
	struct rows rows = rank_links(prediction);
	struct outcome_columns columns;
	struct grid grid = start_grid(
		&columns, COLUMNS({"FROM", NULL}, {"TO", NULL}, {">EVEN", NULL}), prediction);

	for (size_t i = 0; i < MIN(rows.all.count, top); i++) {
		size_t link = rows.all.items[i].index;

		add_router(&grid, network, network->links.items[link].from);
		add_router(&grid, network, network->links.items[link].to);
		add_amount(&grid, prediction->even.links[link].load, false);
		for (size_t j = 0; j < prediction->outcome_count; j++)
			add_amount(&grid, prediction->outcomes[j].links[link].load,
				   prediction_is_overloaded(prediction, &prediction->outcomes[j],
							    link));
	}
	return finish_grid(&grid, &rows, err);
}

static int print_forks(const struct prediction *prediction, size_t top, struct error *err)
{
	const struct network *network = prediction->network;
	struct rows rows = rank_forks(network, prediction->outcomes, prediction->outcome_count);
	struct outcome_columns columns;
	struct grid grid =
		start_grid(&columns, COLUMNS({"BLIND FORK", NULL}, {">ERLD", NULL}), prediction);

	if (rows.all.count == 0 && !rows.failed)
		return 0;
	for (size_t i = 0; i < MIN(rows.all.count, top); i++) {
		size_t router = rows.all.items[i].index;
		int erld = network_erld(&network->routers.items[router]);

		add_router(&grid, network, router);
		if (erld != UNKNOWN)
			grid_add(&grid, "%d", erld);
		else
			grid_add(&grid, "unknown");
		for (size_t j = 0; j < prediction->outcome_count; j++)
			add_amount(&grid, prediction->outcomes[j].forks[router].traffic, false);
	}
	return finish_grid(&grid, &rows, err);
}

static int print_summary(const struct prediction *prediction, struct error *err)
{
	struct grid grid = {.columns = COLUMNS({"PLACEMENT", NULL}, {">PAIRS", NULL},
					       {">AT BLIND FORKS", NULL}, {">BUSIEST LINK", NULL},
					       {">OVERLOADED LINKS (*)", NULL})};

	for (size_t i = 0; i < prediction->outcome_count; i++) {
		const struct outcome *outcome = &prediction->outcomes[i];
		struct outcome_summary summary = prediction_summarize(prediction, outcome);

		grid_add(&grid, "%s", placement_name(outcome->strategy));
		grid_add(&grid, "%zu", outcome->pairs);
		add_amount(&grid, outcome->blind_traffic, false);
		add_amount(&grid, summary.busiest_link, false);
		grid_add(&grid, "%zu", summary.overloaded_links);
	}
	return grid_finish(&grid, err);
}

int predict_print_tables(const struct prediction *prediction, size_t top, struct error *err)
{
	if (top > 0 &&
	    (print_links(prediction, top, err) < 0 || print_forks(prediction, top, err) < 0))
		return err->code;
	return print_summary(prediction, err);
}

/* --- JSON --- */

static void write_loads(struct json_writer *w, const char *key, const struct prediction *prediction,
			size_t link, bool of_member)
{
	json_begin_object(w, key);
	for (size_t i = 0; i < prediction->outcome_count; i++) {
		const struct outcome *outcome = &prediction->outcomes[i];

		json_write_double(w, placement_name(outcome->strategy),
				  of_member ? prediction_member_load(prediction, outcome, link)
					    : outcome->links[link].load);
	}
	json_end_object(w);
}

static void write_links(struct json_writer *w, const struct prediction *prediction)
{
	const struct network *network = prediction->network;

	json_begin_array(w, "links");
	for (size_t i = 0; i < network->links.count; i++) {
		const struct network_link *link = &network->links.items[i];

		json_begin_object(w, NULL);
		json_write_string(w, "from", network->routers.items[link->from].name);
		json_write_string(w, "to", link->config->to);
		json_write_uint(w, "metric", link->config->metric);
		json_write_uint(w, "members", link->config->members);
		json_write_double(w, "even", prediction->even.links[i].load);
		write_loads(w, "load", prediction, i, false);
		if (link->config->members > 1)
			write_loads(w, "busiest_member", prediction, i, true);
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_fork(struct json_writer *w, const struct network_router *router,
		       const struct blind_fork *fork)
{
	json_begin_object(w, NULL);
	json_write_string(w, "router", router->name);
	json_write_double(w, "traffic", fork->traffic);
	json_write_uint(w, "segments", fork->segments);
	if (network_erld(router) != UNKNOWN)
		json_write_int(w, "erld", network_erld(router));
	if (fork->erld_needed != 0)
		json_write_uint(w, "erld_needed", fork->erld_needed);
	json_end_object(w);
}

static void write_outcome(struct json_writer *w, const struct prediction *prediction,
			  const struct outcome *outcome)
{
	struct outcome_summary summary = prediction_summarize(prediction, outcome);
	struct rows rows = rank_forks(prediction->network, outcome, 1);

	json_begin_object(w, placement_name(outcome->strategy));
	json_write_uint(w, "pairs", outcome->pairs);
	json_write_double(w, "blind_traffic", outcome->blind_traffic);
	json_write_double(w, "busiest_link", summary.busiest_link);
	json_write_uint(w, "overloaded_links", summary.overloaded_links);
	json_begin_array(w, "blind_forks");
	VECTOR_FOREACH (row, rows.all)
		write_fork(w, &prediction->network->routers.items[row->index],
			   &outcome->forks[row->index]);
	json_end_array(w);
	json_end_object(w);
	w->out->failed |= rows.failed;
	free(rows.all.items);
}

int predict_print_json(struct ctl *ctl, const struct demands *demands)
{
	const struct prediction *prediction = demands->prediction;
	const struct buffer *warnings = &demands->warnings;
	struct buffer out = {0};
	struct json_writer w = {.out = &out};

	json_begin_object(&w, NULL);
	json_write_uint(&w, "policies", prediction->policies);
	json_write_uint(&w, "policies_left_out", demands->left_out);
	json_write_double(&w, "traffic", prediction->traffic);
	json_begin_object(&w, "placements");
	for (size_t i = 0; i < prediction->outcome_count; i++)
		write_outcome(&w, prediction, &prediction->outcomes[i]);
	json_end_object(&w);
	write_links(&w, prediction);
	json_begin_array(&w, "warnings");
	for (size_t at = 0; at < warnings->size; at += strlen(warnings->data + at) + 1)
		json_write_string(&w, NULL, warnings->data + at);
	json_end_array(&w);
	json_end_object(&w);
	return ctl_print_buffer(ctl, &out);
}
