/* The TLVs of this router's LSPs. Each call adds items to `content`. Private to this folder. */
#pragma once

#include "feed/proto/isis/speaker/instance.h"

/* What fragment 0 must say: areas, protocols, topologies, name, router ID and capabilities. */
void isis_describe_router(struct lsp_content *content, const struct level *level);

/* Its links with their Adj-SIDs; its own prefixes; and what it passes on from outside the level. */
void isis_describe_links(struct lsp_content *content, const struct level *level);
void isis_describe_prefixes(struct lsp_content *content, const struct level *level);
void isis_describe_leaks(struct lsp_content *content, const struct level *level);

/* The routers on a LAN of which this one is the DIS. */
void isis_describe_lan(struct lsp_content *content, const struct flooder *flooder);

bool isis_is_overloaded(const struct isis *isis);

/* Whether the LSP of this level offers a way out of the area (ISO 10589 section 7.2.9.2). */
bool isis_claims_attachment(const struct level *level, uint16_t topology);
