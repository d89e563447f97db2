/* elsrctl, the operator's client. */
#pragma once

/* Returns the exit status. */
int ctl_main(int argc, char **argv);
