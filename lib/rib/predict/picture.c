#include "rib/predict/picture.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "rib/predict/map_layout.h"

#define WIDTH 1000
#define MARGIN 24
#define INSET 70
#define HEADING 72
#define PANEL_HEADING 70
#define PANEL_FOOT 36
#define PARALLEL_GAP 16

/* In a larger network only the worst blind forks are named, and links have no figures. */
#define SMALL_NETWORK_MAX 40
#define NAMED_FORKS_MAX 5

static const char style[] =
	"text{font-family:system-ui,Helvetica,Arial,sans-serif;font-size:12px;fill:#1c2128}"
	".title{font-size:19px;font-weight:bold}.note{fill:#667080;font-size:13px}"
	".tag{text-anchor:middle;paint-order:stroke;stroke:#fff;stroke-width:3px}"
	"path{fill:none;stroke-linecap:round}.rule{stroke:#d5dae0}.fair{stroke:#1668c9;opacity:.6}"
	".over{stroke:#d6361c}.idle{stroke:#99a1ad;stroke-dasharray:2 4}"
	"circle{fill:#f1f3f6;stroke:#667080}circle.blind{fill:#ffd43b;stroke:#8a6100}";

struct picture {
	const struct prediction *prediction;
	const struct network *network;
	struct buffer *out;
	struct point *points;
	bool is_small;
	double busiest_link; /* in any outcome, so that all panels have one scale */
	double worst_fork;
};

char *amount_format(double amount, char text[AMOUNT_TEXT_SIZE])
{
	static const char *const units[] = {"", "k", "M", "G", "T", "P", "E"};
	size_t unit = 0;

	for (; amount >= 999.5 && unit + 1 < ARRAY_SIZE(units); unit++)
		amount /= 1000;
	snprintf(text, AMOUNT_TEXT_SIZE, "%.3g%s", amount, units[unit]);
	return text;
}

static void put_name(const struct picture *picture, size_t router)
{
	char text[TEXT_ESCAPED_SIZE(NAME_LENGTH_MAX)];

	text_escape(text, sizeof(text), picture->network->routers.items[router].name);
	for (const char *at = text; *at != '\0'; at++) {
		/* XML has no way to write U+FFFE and U+FFFF. */
		if (strncmp(at, "\xef\xbf", 2) == 0 && (at[2] == '\xbe' || at[2] == '\xbf'))
			at += 2;
		else if (strchr("<>&\"'", *at) != NULL)
			buffer_printf(picture->out, "&#%d;", *at);
		else
			buffer_append(picture->out, at, 1);
	}
}

static const char *link_class(const struct picture *picture, const struct outcome *outcome,
			      size_t link)
{
	if (outcome->links[link].load == 0)
		return "idle";
	return prediction_is_overloaded(picture->prediction, outcome, link) ? "over" : "fair";
}

/* Each link bows to its right, so that the two directions and parallel links lie apart. */
static struct point middle_of(const struct picture *picture, const struct network_link *link,
			      double bows)
{
	const struct network_link *first = picture->network->links.items +
					   picture->network->routers.items[link->from].first_link;
	struct point a = picture->points[link->from];
	struct point b = picture->points[link->to];
	double gap = picture->is_small ? PARALLEL_GAP : PARALLEL_GAP / 4.0;
	double bow = gap / 3;

	for (const struct network_link *other = first; other < link; other++)
		bow += other->to == link->to ? gap : 0;
	bow *= bows / MAX(hypot(b.x - a.x, b.y - a.y), 1);
	return (struct point){(a.x + b.x) / 2 + (a.y - b.y) * bow,
			      (a.y + b.y) / 2 + (b.x - a.x) * bow};
}

static void draw_links(const struct picture *picture, const struct outcome *outcome,
		       const char *class)
{
	char amount[AMOUNT_TEXT_SIZE];

	VECTOR_FOREACH (link, picture->network->links) {
		size_t index = link - picture->network->links.items;
		double load = outcome->links[index].load;

		if (strcmp(link_class(picture, outcome, index), class) != 0)
			continue;

		struct point from = picture->points[link->from];
		struct point to = picture->points[link->to];
		struct point control = middle_of(picture, link, 2);

		buffer_printf(
			picture->out,
			"<path class=\"%s\" stroke-width=\"%.1f\" d=\"M%.0f %.0fQ%.0f %.0f %.0f %.0f\"><title>",
			class, 0.5 + (load > 0 ? 9 * load / picture->busiest_link : 0), from.x,
			from.y, control.x, control.y, to.x, to.y);
		put_name(picture, link->from);
		buffer_append_string(picture->out, " &gt; ");
		put_name(picture, link->to);
		buffer_printf(picture->out, ": %s</title></path>\n", amount_format(load, amount));
	}
}

static void draw_figures(const struct picture *picture, const struct outcome *outcome)
{
	char amount[AMOUNT_TEXT_SIZE];

	VECTOR_FOREACH (link, picture->network->links) {
		double load = outcome->links[link - picture->network->links.items].load;
		struct point at = middle_of(picture, link, 1.5);

		if (load > 0)
			buffer_printf(picture->out,
				      "<text class=\"tag\" x=\"%.0f\" y=\"%.0f\">%s</text>\n", at.x,
				      at.y + 4, amount_format(load, amount));
	}
}

static bool is_among_worst(const struct picture *picture, const struct outcome *outcome,
			   size_t router)
{
	double traffic = outcome->forks[router].traffic;
	size_t worse = 0;

	for (size_t i = 0;
	     traffic > 0 && worse < NAMED_FORKS_MAX && i < picture->network->routers.count; i++)
		worse += outcome->forks[i].traffic > traffic ||
			 (outcome->forks[i].traffic == traffic && i < router);
	return traffic > 0 && worse < NAMED_FORKS_MAX;
}

static double radius_of(const struct picture *picture, double blind_traffic)
{
	return (picture->is_small ? 6 : 2) +
	       (blind_traffic > 0 ? 9 * sqrt(blind_traffic / picture->worst_fork) : 0);
}

static void draw_routers(const struct picture *picture, const struct outcome *outcome)
{
	const struct point *points = picture->points;
	char amount[AMOUNT_TEXT_SIZE];

	for (size_t i = 0; i < picture->network->routers.count; i++) {
		double blind = outcome->forks[i].traffic;

		buffer_printf(picture->out, "<circle%s cx=\"%.0f\" cy=\"%.0f\" r=\"%.1f\"><title>",
			      blind > 0 ? " class=\"blind\"" : "", points[i].x, points[i].y,
			      radius_of(picture, blind));
		put_name(picture, i);
		if (blind > 0)
			buffer_printf(picture->out, ": blind to %s", amount_format(blind, amount));
		buffer_append_string(picture->out, "</title></circle>\n");
	}
	for (size_t i = 0; i < picture->network->routers.count; i++) {
		if (!picture->is_small && !is_among_worst(picture, outcome, i))
			continue;
		buffer_printf(picture->out,
			      "<text class=\"tag\" font-weight=\"bold\" x=\"%.0f\" y=\"%.0f\">",
			      points[i].x,
			      points[i].y - 5 - radius_of(picture, outcome->forks[i].traffic));
		put_name(picture, i);
		buffer_append_string(picture->out, "</text>\n");
	}
}

static void draw_panel(const struct picture *picture, const struct outcome *outcome, int top)
{
	struct outcome_summary summary = prediction_summarize(picture->prediction, outcome);
	char amount[AMOUNT_TEXT_SIZE];

	buffer_printf(picture->out,
		      "<g transform=\"translate(0 %d)\"><path class=\"rule\" d=\"M%d 0H%d\"/>\n"
		      "<text class=\"title\" x=\"%d\" y=\"30\">%s</text>\n"
		      "<text class=\"note\" text-anchor=\"end\" x=\"%d\" y=\"30\">"
		      "pairs: %zu; traffic at blind forks: %s; links overloaded: %zu</text>\n",
		      top, MARGIN, WIDTH - MARGIN, MARGIN, placement_name(outcome->strategy),
		      WIDTH - MARGIN, outcome->pairs, amount_format(outcome->blind_traffic, amount),
		      summary.overloaded_links);
	draw_links(picture, outcome, "idle");
	draw_links(picture, outcome, "fair");
	draw_links(picture, outcome, "over");
	if (picture->is_small)
		draw_figures(picture, outcome);
	draw_routers(picture, outcome);
	buffer_append_string(picture->out, "</g>\n");
}

static void set_scales(struct picture *picture, int map_height)
{
	const struct prediction *prediction = picture->prediction;

	for (size_t i = 0; i < prediction->outcome_count; i++) {
		const struct outcome *outcome = &prediction->outcomes[i];

		picture->busiest_link = MAX(picture->busiest_link,
					    prediction_summarize(prediction, outcome).busiest_link);
		for (size_t j = 0; j < picture->network->routers.count; j++)
			picture->worst_fork = MAX(picture->worst_fork, outcome->forks[j].traffic);
	}
	for (size_t i = 0; i < picture->network->routers.count; i++)
		picture->points[i] =
			(struct point){INSET + picture->points[i].x * (WIDTH - 2 * INSET),
				       PANEL_HEADING + picture->points[i].y * map_height};
}

void prediction_draw(const struct prediction *prediction, struct buffer *out)
{
	const struct network *network = prediction->network;
	struct picture picture = {prediction, network, out, map_layout(network),
				  .is_small = network->routers.count <= SMALL_NETWORK_MAX};
	int map_height = (int)MIN(100 + 12 * network->routers.count, 640);
	int panel_height = PANEL_HEADING + map_height + PANEL_FOOT;
	int height = HEADING + (int)prediction->outcome_count * panel_height;

	out->failed |= picture.points == NULL;
	if (picture.points == NULL)
		return;
	set_scales(&picture, map_height);
	buffer_printf(
		out,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
		"viewBox=\"0 0 %d %d\" role=\"img\">\n<style>%s</style>\n"
		"<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n"
		"<text class=\"title\" x=\"%d\" y=\"32\">Predicted load on each link</text>\n"
		"<text class=\"note\" x=\"%d\" y=\"56\">A link is as wide as its load. Red: a tenth "
		"or more over an even split. Dashed: idle. Yellow: a fork that cannot read an "
		"entropy label.</text>\n",
		WIDTH, height, WIDTH, height, style, MARGIN, MARGIN);
	for (size_t i = 0; i < prediction->outcome_count; i++)
		draw_panel(&picture, &prediction->outcomes[i], HEADING + (int)i * panel_height);
	buffer_append_string(out, "</svg>\n");
	free(picture.points);
}
