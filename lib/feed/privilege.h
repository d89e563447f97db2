/* Giving up what each process does not need. None of it can be taken back. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/*
 * For the publisher: become `user`, unless that is NULL. Root keeps only the capability to open a
 * control socket that belongs to someone else.
 */
int privilege_drop_for_publisher(const char *user, struct error *err);

/*
 * For the decoders, once their files and sockets are open: become `user`, or nobody in place of
 * root, keep no capability, and allow only the system calls that they use. They can open no file
 * and start no program; they can open TCP connections only if `may_connect`.
 */
int privilege_drop_for_decoders(const char *user, bool may_connect, struct error *err);
