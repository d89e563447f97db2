/* Where to draw the routers of a network whose document says nothing of their places. */
#pragma once

#include "rib/predict/network.h"

struct point {
	double x, y;
};

/* A point for each router, for free(), filling the unit square; NULL if memory ran out. */
struct point *map_layout(const struct network *network);
