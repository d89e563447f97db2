/* elsr-gen: a traffic generator and sink. */
#pragma once

/* The whole program. Returns its exit status. */
int gen_main(int argc, char **argv);
