#include "snapshot/group.h"

const struct rewrite unusable_paths[QUAD_LANES];
