/*
 * The names that people use for numbers: "udp", "EF", "https", "implicit-null", "10G". Case does
 * not matter. Each parser takes only a name, and returns false for anything else.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef bool name_parser(const char *text, uint64_t *number);

name_parser ip_protocol_by_name, dscp_by_name, transport_port_by_name, label_by_name;

/* Bits a second with a decimal prefix, a unit or both: "10G", "2.5 Gbps", "100Mbit/s", "9600bps".
 */
name_parser rate_by_name;
