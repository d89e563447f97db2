#pragma once

/* Remove the Unix socket that argument `key` of `spec` names, if a killed server left it behind. */
void socket_file_remove_if_stale(const char *spec, const char *key);
