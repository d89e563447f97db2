/* What both ends of the control socket agree on; docs/socket.md describes it. */
#pragma once

#include <sys/un.h>

#include "base/error.h"

#define SOCKET_DIRECTORY_DEFAULT "/run/elsr"
#define SOCKET_PATH_DEFAULT SOCKET_DIRECTORY_DEFAULT "/elsrd.sock"

/* The longest request, without its newline. */
#define REQUEST_SIZE_MAX ((size_t)256 << 20)

enum rpc_code {
	/* JSON-RPC 2.0 section 5.1. */
	RPC_PARSE_ERROR = -32700,
	RPC_INVALID_REQUEST = -32600,
	RPC_METHOD_NOT_FOUND = -32601,
	RPC_INVALID_PARAMS = -32602,
	RPC_INTERNAL_ERROR = -32603,

	RPC_INVALID_CONFIG = -32001,
	RPC_GENERATION_CONFLICT = -32002,
	RPC_NEEDS_RESTART = -32003,
	RPC_NO_MEMORY = -32004,
	RPC_TOO_LARGE = -32005,
	RPC_BUSY = -32006,
	RPC_NOT_FOUND = -32007,
	RPC_NOT_STORED = -32008,
};

int socket_address(const char *path, struct sockaddr_un *address, struct error *err);
