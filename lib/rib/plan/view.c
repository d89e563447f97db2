#include "rib/plan/view.h"

#include <stdio.h>

#include "base/text.h"

#define WARNING_SIZE 1024

void view_report(const struct view *view, unsigned int topic, struct key key)
{
	if (view->read != NULL)
		view->read(view->context, topic, key);
}

const void *view_find(const struct view *view, enum table table, struct key key)
{
	if (table != TABLE_ROUTER)
		view_report(view, table, key);
	return model_find(view->model, table, key);
}

const struct nexthop_config *view_find_nexthop(const struct view *view, const char *name,
					       struct unresolved_neighbor *stand_in)
{
	const struct nexthop_config *nexthop = view_find(view, TABLE_NEXTHOPS, KEY_OF_NAME(name));

	return nexthop != NULL ? nexthop : live_neighbor_parse(name, stand_in);
}

bool view_bfd_has_failed(const struct view *view, const struct nexthop_config *nexthop)
{
	char name[LIVE_NAME_SIZE];

	return nexthop->bfd.enabled &&
	       view_find(view, TABLE_NEXTHOPS,
			 KEY_OF_NAME(live_bfd_name(nexthop->port, &nexthop->address, name))) !=
		       NULL;
}

bool view_nexthop_is_up(const struct view *view, const char *name)
{
	struct unresolved_neighbor stand_in;
	const struct nexthop_config *nexthop = view_find_nexthop(view, name, &stand_in);
	char link_name[LIVE_NAME_SIZE];

	if (nexthop == NULL || !nexthop->up || view_bfd_has_failed(view, nexthop))
		return false;
	live_link_name(nexthop->port, link_name);

	const struct nexthop_config *link = view_find(view, TABLE_NEXTHOPS, KEY_OF_NAME(link_name));

	return link == NULL || link->up;
}

const struct mac_address *view_nexthop_mac(const struct view *view,
					   const struct nexthop_config *nexthop)
{
	char name[LIVE_NAME_SIZE];

	if (!nexthop->has_mac && nexthop->has_address) {
		live_neighbor_name(nexthop->port, &nexthop->address, name);
		nexthop = view_find(view, TABLE_NEXTHOPS, KEY_OF_NAME(name));
	}
	return nexthop != NULL && nexthop->has_mac ? &nexthop->mac : NULL;
}

bool view_any_up(const struct view *view, const struct path_choice *paths, size_t count)
{
	if (view->any_up != NULL)
		return view->any_up(view->context, paths, count);
	for (size_t i = 0; i < count; i++)
		if (view_nexthop_is_up(view, paths[i].via))
			return true;
	return false;
}

bool view_wants_words(const struct view *view)
{
	if (view->warn != NULL && view->wordless)
		view->warn(view->context, "");
	return view->warn != NULL && !view->wordless;
}

void view_warn(const struct view *view, const char *format, ...)
{
	char message[WARNING_SIZE];
	va_list args;

	if (!view_wants_words(view))
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	text_trim_partial_character(message);
	view->warn(view->context, message);
}
