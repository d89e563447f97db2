#include "plan/view.h"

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

bool view_nexthop_is_up(const struct view *view, const char *name)
{
	const struct nexthop_config *nexthop = view_find(view, TABLE_NEXTHOPS, KEY_OF_NAME(name));
	char link_name[LIVE_NAME_SIZE];

	if (nexthop == NULL || !nexthop->up)
		return false;
	snprintf(link_name, sizeof(link_name), "@%s", nexthop->port);

	const struct nexthop_config *link = view_find(view, TABLE_NEXTHOPS, KEY_OF_NAME(link_name));

	return link == NULL || link->up;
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

void view_warn(const struct view *view, const char *format, ...)
{
	char message[WARNING_SIZE];
	va_list args;

	if (view->warn == NULL)
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	text_trim_partial_character(message);
	view->warn(view->context, message);
}
