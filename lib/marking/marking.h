/* The control thread's side of alternate marking. */
#pragma once

#include "marking/marker.h"

/* Takes next to no memory until packets are marked. */
struct marking *marking_create(unsigned int worker_count);
void marking_destroy(struct marking *marking);

struct marker *marking_marker(struct marking *marking, unsigned int worker);
