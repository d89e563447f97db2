/* `predict`: the load on every link of a network, from files alone. */
#include <errno.h>
#include <sys/stat.h>

#include "base/log.h"
#include "cli/commands.h"
#include "cli/commands/document.h"
#include "cli/commands/predict_report.h"
#include "cli/replace.h"
#include "rib/predict/picture.h"

#define PLACEMENTS_DEFAULT "none,bottom,rfc8662,optimal,balanced"
#define WARNINGS_SHOWN_MAX 20

static int add_placement(struct ctl *ctl, struct prediction *prediction, const char *name,
			 size_t length)
{
	enum placement_strategy strategy = PLACEMENT_OPTIMAL;

	while (strlen(placement_name(strategy)) != length ||
	       strncmp(placement_name(strategy), name, length) != 0)
		if (++strategy > PLACEMENT_BALANCED)
			return ctl_usage(ctl, "--placement: \"%.*s\" is not one of %s", (int)length,
					 name, PLACEMENTS_DEFAULT);
	for (size_t i = 0; i < prediction->outcome_count; i++)
		if (prediction->outcomes[i].strategy == strategy)
			return ctl_usage(ctl, "--placement: %s is given twice",
					 placement_name(strategy));
	prediction->outcomes[prediction->outcome_count++].strategy = strategy;
	return 0;
}

static int read_placements(struct ctl *ctl, struct prediction *prediction)
{
	for (const char *name = ctl_text(ctl, "placement", PLACEMENTS_DEFAULT);; name++) {
		size_t length = strcspn(name, ",");

		if (add_placement(ctl, prediction, name, length) < 0)
			return ctl->err.code;
		name += length;
		if (*name == '\0')
			return 0;
	}
}

static bool is_same_file(const char *a, const char *b)
{
	struct stat x, y;

	return a != NULL && b != NULL && stat(a, &x) == 0 && stat(b, &y) == 0 &&
	       x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

static int check_output(struct ctl *ctl, const char *option)
{
	const char *path = ctl_text(ctl, option, NULL);

	if (is_same_file(path, ctl->operands[0]) || is_same_file(path, ctl->operands[1]))
		return ctl_usage(ctl, "--%s: that would overwrite the input, %s", option, path);
	return 0;
}

static int read_inputs(struct ctl *ctl, struct network *network, struct demands *demands)
{
	const char *operand = ctl->operands[0];
	struct buffer storage = {0};
	struct json_span document;
	int rc = document_read_operand(ctl, operand, &storage, &document);

	if (rc == 0)
		rc = network_load(network, document, &ctl->err);
	if (rc == 0 && prediction_start(demands->prediction) < 0)
		rc = error_no_memory(&ctl->err);
	if (rc == 0 && ctl->operands[1] != NULL) {
		operand = ctl->operands[1];
		buffer_free(&storage);
		rc = document_read_operand(ctl, operand, &storage, &document);
	}
	if (rc == 0)
		rc = demands_read(demands, document, &ctl->err);
	if (rc < 0)
		ctl->subject = document_subject(operand);
	buffer_free(&storage);
	return rc;
}

/* Frees `content`. */
static int save(struct ctl *ctl, const char *path, struct buffer *content)
{
	int rc = content->failed ? error_no_memory(&ctl->err)
				 : replace_file(path, content, &ctl->err);

	if (rc < 0)
		ctl->subject = path;
	buffer_free(content);
	return rc;
}

static int write_files(struct ctl *ctl, struct demands *demands)
{
	const char *svg = ctl_text(ctl, "svg", NULL);
	struct buffer content = {0};

	if (svg != NULL) {
		prediction_draw(demands->prediction, &content);
		if (save(ctl, svg, &content) < 0)
			return ctl->err.code;
	}
	if (!demands->wants_markers)
		return 0;
	demands_write_markers(demands, &content);
	return save(ctl, ctl_text(ctl, "markers", NULL), &content);
}

static void log_warnings(const struct demands *demands)
{
	const struct buffer *warnings = &demands->warnings;
	size_t count = 0;

	for (size_t at = 0; at < warnings->size; at += strlen(warnings->data + at) + 1)
		if (count++ < WARNINGS_SHOWN_MAX)
			log_warning("%s", READABLE_POINTER(warnings->data + at));
	if (count > WARNINGS_SHOWN_MAX)
		log_warning("%zu more warnings; --json lists all", count - WARNINGS_SHOWN_MAX);
	if (demands->left_out > 0)
		log_warning("%zu of %zu policies have no valid path, and are not counted",
			    demands->left_out, demands->left_out + demands->prediction->policies);
}

static int run_predict(struct ctl *ctl)
{
	struct network network = {0};
	struct prediction prediction = {.network = &network};
	uint64_t msd = UINT64_MAX;
	uint64_t top = UINT32_MAX;

	if (read_placements(ctl, &prediction) < 0 ||
	    ctl_number(ctl, "msd", 0, STACK_IMPOSE_MAX, &msd) < 0 ||
	    ctl_number(ctl, "top", 0, UINT32_MAX, &top) < 0 ||
	    ctl_number(ctl, "seed", 0, UINT32_MAX, &prediction.seed) < 0 ||
	    check_output(ctl, "svg") < 0 || check_output(ctl, "markers") < 0)
		return ctl->err.code;

	struct demands demands = {.prediction = &prediction,
				  .msd = msd != UINT64_MAX ? (int)msd : UNKNOWN,
				  .wants_markers = ctl_text(ctl, "markers", NULL) != NULL};
	int rc = read_inputs(ctl, &network, &demands);

	if (rc == 0)
		rc = write_files(ctl, &demands);
	if (rc == 0 && ctl->json) {
		rc = predict_print_json(ctl, &demands);
	} else if (rc == 0) {
		log_warnings(&demands);
		rc = predict_print_tables(&prediction, top, &ctl->err);
	}
	demands_free(&demands);
	prediction_free(&prediction);
	network_free(&network);
	return rc;
}

const struct command command_predict = {
	.name = "predict",
	.operands = "FILE [FILE]",
	.summary = "Predict each link's load under each placement; needs no daemon",
	.details =
		"The first FILE is the network: a document with nodes and their links, as from\n"
		"'elsr-feed --print' or 'elsrctl dump'. The policies are those of the second FILE, or else\n"
		"of the first, such as:\n"
		"  {\"policies\": {\"gold\": {\"headend\": \"pe1\", \"segments\": [\"p2\", \"pe2\"], \"traffic\": 40}}}",
	.options = OPTIONS(
		{"placement", OPTION_TEXT, "NAME,...",
		 .help = "Compare only these; --markers uses the last"},
		{"msd", OPTION_NUMBER, "N", .help = "Give every headend this MSD"},
		{"top", OPTION_NUMBER, "N",
		 .help = "List only the N busiest links and blind forks"},
		{"seed", OPTION_NUMBER, "N", .help = "Let blind forks choose other ways (0)"},
		{"svg", OPTION_TEXT, "FILE", .help = "Draw the loads"},
		{"markers", OPTION_TEXT, "FILE",
		 .help = "Write each headend's policies with ELP markers"}),
	.run = run_predict,
};
