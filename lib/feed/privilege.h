/* Giving up what each process does not need. None of it can be taken back. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/*
 * Both become `user`, unless that is NULL. The publisher keeps CAP_NET_ADMIN if it sets Linux's
 * routes, and the broker what it needs to open sockets. Root also keeps CAP_DAC_OVERRIDE.
 */
int privilege_drop_for_publisher(const char *user, bool sets_routes, struct error *err);
int privilege_drop_for_broker(const char *user, struct error *err);

/*
 * For the decoders, once their files and sockets are open: become `user`, or nobody in place of
 * root, keep no capability, and allow only the system calls that they use. They can open no file
 * and start no program; they can open TCP connections only if `may_connect`.
 */
int privilege_drop_for_decoders(const char *user, bool may_connect, struct error *err);
