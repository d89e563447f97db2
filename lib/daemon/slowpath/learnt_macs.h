#pragma once

struct slowpath;

/*
 * A neighbour's MAC normally reaches the workers in a new snapshot. While the compiler thread is
 * busy that could take seconds, so this writes it into the published adjacencies in the meantime.
 */
void learnt_macs_apply(struct slowpath *slowpath);
