/*
 * elsr-exporter serves the daemon's metrics over HTTP, for Prometheus. It is a process of its own
 * so that the router speaks no HTTP. It keeps no state: each scrape is one call of metrics.get.
 */
#pragma once

/* The whole program. Returns its exit status. */
int exporter_main(int argc, char **argv);
