#include "feed/options.h"

#include <errno.h>
#include <stdio.h>

#include "base/option.h"

#define ELP_TYPE_DEFAULT 17
#define DAY_S 86400

/* OSPF refreshes an LSA every 1800 s (RFC 2328 appendix B); IS-IS usually sooner. */
#define TAKEOVER_LISTENING_S 1860

#define HELP_WIDTH 24

#define FIELD(member) OPTION_FIELD(struct feed_options, member)

/*
 * The helpers that return a value leave any fault in `p->err`, so that a function that calls
 * several can check once, at its end.
 */
static uint32_t number(const struct option_parser *p, const char *text, uint32_t min, uint32_t max)
{
	uint64_t value;

	return option_number(p, text, min, max, &value) == 0 ? value : 0;
}

static struct ip_address address(const struct option_parser *p, const char *text)
{
	struct ip_address parsed = {0};

	if (ip_address_parse(text, &parsed) < 0)
		option_refuse(p, text, "an IP address");
	return parsed;
}

/* Plain, or as HIGH.LOW (RFC 5396). */
static uint32_t as_number(const struct option_parser *p, char *text)
{
	char *high = strsep(&text, ".");

	if (text == NULL)
		return number(p, high, 1, UINT32_MAX);
	return number(p, high, 1, UINT16_MAX) << 16 | number(p, text, 0, UINT16_MAX);
}

static int take_peer(struct option_parser *p, char *text)
{
	struct feed_options *options = p->target;
	struct bgp_peer_settings peer = {.address = address(p, strsep(&text, ",")),
					 .port = BGP_PORT};

	for (char *word; (word = strsep(&text, ",")) != NULL;) {
		if (strcmp(word, "passive") == 0)
			peer.passive = true;
		else if (strncmp(word, "as=", 3) == 0)
			peer.as = as_number(p, word + 3);
		else if (strncmp(word, "port=", 5) == 0)
			peer.port = number(p, word + 5, 1, UINT16_MAX);
		else if (strncmp(word, "local=", 6) == 0)
			peer.local = address(p, word + 6);
		else
			option_refuse(p, word, "as=N, port=N, local=ADDRESS or passive");
	}
	if (peer.passive && (peer.port != BGP_PORT || address_is_set(&peer.local)))
		error_set(p->err, -EINVAL,
			  "--peer: a passive peer comes to --bgp-address and --bgp-port");
	if (address_is_set(&peer.local) && peer.local.family != peer.address.family)
		error_set(p->err, -EINVAL, "--peer: the local address is of another family");
	VECTOR_FOREACH (other, options->bgp.peers)
		if (p->err->code == 0 && address_equal(&other->address, &peer.address))
			error_set(p->err, -EINVAL, "--peer: one address is given twice");
	VECTOR_PUSH(options->bgp.peers, peer);
	return p->err->code;
}

static bool parse_system_id(const char *text, uint8_t bytes[ISIS_SYSTEM_ID_SIZE])
{
	struct mac_address spelled_alike;

	if (mac_parse(text, &spelled_alike) < 0)
		return false;
	memcpy(bytes, spelled_alike.bytes, ISIS_SYSTEM_ID_SIZE);
	return true;
}

static struct ip_address router_id(const struct option_parser *p, const char *text)
{
	struct ip_address id = {0};

	if (ip_address_parse(text, &id) < 0 || id.family != IP_V4 || !address_is_set(&id))
		option_refuse(p, text, "a router ID, such as 192.0.2.1");
	return id;
}

static int take_igp_id(struct option_parser *p, char *text)
{
	struct feed_options *options = p->target;
	struct bgp_identity *identity = &options->bgp.identity;
	const char *protocol = strsep(&text, ":");

	if (text != NULL && (strcmp(protocol, "ospfv2") == 0 || strcmp(protocol, "ospfv3") == 0)) {
		struct ip_address id = router_id(p, text);

		bgp_identity_set_ospf(identity, protocol[5] == '2' ? LS_OSPFV2 : LS_OSPFV3, &id);
	} else if (text != NULL &&
		   (strcmp(protocol, "isis-l1") == 0 || strcmp(protocol, "isis-l2") == 0)) {
		identity->protocol = protocol[6] == '1' ? LS_ISIS_LEVEL_1 : LS_ISIS_LEVEL_2;
		identity->node = (struct node_id){.igp = IGP_ISIS, .size = ISIS_SYSTEM_ID_SIZE};
		if (!parse_system_id(text, identity->node.bytes))
			option_refuse(p, text, "a system ID, such as 0000.0000.0001");
	} else {
		option_refuse(p, protocol, "isis-l1, isis-l2, ospfv2 or ospfv3, followed by :ID");
	}
	return p->err->code;
}

static int take_loopback(struct option_parser *p, char *text)
{
	struct feed_options *options = p->target;
	struct bgp_identity *identity = &options->bgp.identity;

	if (identity->loopback_count == LOOPBACKS_MAX)
		error_set(p->err, -EINVAL, "--loopback: at most %d", LOOPBACKS_MAX);
	else
		identity->loopbacks[identity->loopback_count++] = address(p, text);
	return p->err->code;
}

static int take_name(struct option_parser *p, char *text)
{
	struct feed_options *options = p->target;
	char *name = strchr(text, '=');

	if (name == NULL || name == text || name[1] == '\0' || strlen(name) > NODE_NAME_SIZE ||
	    strpbrk(name, "/@") != NULL)
		return option_refuse(p, text,
				     "ID=NAME, with a name of 1 to 255 bytes and no '/' or '@'");
	*name++ = '\0';
	VECTOR_PUSH(options->tables.aliases, (struct alias){text, name});
	return p->err->code;
}

static int take_flc_flag(struct option_parser *p, char *text)
{
	struct feed_options *options = p->target;
	enum igp igp = (uint8_t *)option_field(p) - options->codes.flc_flags;
	char *end;
	unsigned long mask = strtoul(text, &end, 0);

	if (*end != '\0' || mask > UINT8_MAX || __builtin_popcountl(mask) != 1 ||
	    mask == prefix_flag_elc(igp) || mask == prefix_flag_node(igp))
		option_refuse(p, text,
			      "one bit of a byte, such as 0x08, other than the E and N flags");
	options->codes.flc_flags[igp] = mask;
	return p->err->code;
}

static int take_list_item(struct option_parser *p, char *text)
{
	word_list *list = option_field(p);

	VECTOR_PUSH(*list, text);
	return 0;
}

static int take_source(struct option_parser *p, char *text)
{
	if (strcmp(text, "static") == 0 || text[0] == '\0' || text[0] == '@')
		return option_refuse(p, text, "a source that the feed may own");
	*(const char **)option_field(p) = text;
	return 0;
}

static int take_as(struct option_parser *p, char *text)
{
	option_store_number(p, as_number(p, text));
	return p->err->code;
}

static int take_address(struct option_parser *p, char *text)
{
	*(struct ip_address *)option_field(p) = address(p, text);
	return p->err->code;
}

static int take_router_id(struct option_parser *p, char *text)
{
	*(struct ip_address *)option_field(p) = router_id(p, text);
	return p->err->code;
}

static int take_hold_time(struct option_parser *p, char *text)
{
	option_store_number(p, strcmp(text, "0") == 0 ? 0 : number(p, text, 3, UINT16_MAX));
	return p->err->code;
}

static int take_elp_type(struct option_parser *p, char *text)
{
	uint32_t type = number(p, text, 2, UINT8_MAX);

	option_store_number(p, type);
	return type == 9 ? option_refuse(p, text, "free: it is the weight") : p->err->code;
}

/* Operands are further captures, so that `--read *.pcap` works. */
static int take_operand(struct option_parser *p, char *text)
{
	struct feed_options *options = p->target;

	VECTOR_PUSH(options->operands, text);
	return 0;
}

static const struct option_spec table[] = {
	{"read", OPTION_TEXT, "CAPTURE", "a pcap or pcapng file; read it, publish, and exit",
	 FIELD(captures), .take = take_list_item, .heading = "Input"},
	{"listen", OPTION_TEXT, "INTERFACE", "overhear IS-IS and OSPF flooding; forms no adjacency",
	 FIELD(interfaces), .take = take_list_item},
	{"peer", OPTION_TEXT, "ADDRESS[,as=N][,port=N][,local=ADDRESS][,passive]",
	 "a BGP peer to call, or if passive to wait for", .take = take_peer},

	{"socket", OPTION_TEXT, "PATH", "elsrd's control socket (/run/elsr/elsrd.sock)",
	 FIELD(publisher.socket_path), .heading = "Output"},
	{"source", OPTION_TEXT, "NAME", "whose entries these are in elsrd (feed)",
	 FIELD(publisher.source), .take = take_source},
	{"print", .help = "print a configuration document instead", FIELD(print)},
	{"config", OPTION_TEXT, "FILE", "with --print: this router's name, ports and next hops",
	 FIELD(config_path)},
	{"self", OPTION_TEXT, "NODE",
	 "this router, by name or ID; fills labels, nexthops and routes", FIELD(tables.self)},
	{"ti-lfa", OPTION_FLAG, NULL, "with --self: add backup paths for the failure of a link",
	 FIELD(tables.ti_lfa)},
	{"name", OPTION_TEXT, "ID=NAME", "what to call a router", .take = take_name},
	{"takeover-time", OPTION_NUMBER, "SECONDS",
	 "keep an earlier run's entries this long (the stale time;\n1860 with --listen)",
	 FIELD(takeover_s), .max = DAY_S},
	{"user", OPTION_TEXT, "NAME", "run as this user (root's decoders run as nobody)",
	 FIELD(user)},

	{"as", OPTION_TEXT, "N", "this router's AS", FIELD(bgp.as), .take = take_as,
	 .heading = "BGP"},
	{"router-id", OPTION_TEXT, "ADDRESS", "its BGP identifier, which route targets must name",
	 FIELD(bgp.router_id), .take = take_router_id},
	{"bgp-address", OPTION_TEXT, "ADDRESS", "where to wait for passive peers (everywhere)",
	 FIELD(bgp.listen_address), .take = take_address},
	{"bgp-port", OPTION_NUMBER, "N", "and on which port (179)", FIELD(bgp.listen_port),
	 .min = 1, .max = UINT16_MAX},
	{"hold-time", OPTION_NUMBER, "SECONDS", "0, or at least 3 (90)", FIELD(bgp.hold_s),
	 .take = take_hold_time},
	{"retry-time", OPTION_NUMBER, "SECONDS", "between calls (5)", FIELD(bgp.retry_s), .min = 1,
	 .max = DAY_S},
	{"stale-time", OPTION_NUMBER, "SECONDS", "how long routes outlive their session (120)",
	 FIELD(bgp.stale_s), .max = DAY_S},
	{"igp-id", OPTION_TEXT, "PROTOCOL:ID",
	 "who this router is in BGP-LS: isis-l1, isis-l2, ospfv2 or\n"
	 "ospfv3, and its ID there (ospfv2:ROUTER-ID)",
	 .take = take_igp_id},
	{"loopback", OPTION_TEXT, "ADDRESS",
	 "a host prefix to carry its ELC and FLC (the router ID)", .take = take_loopback},
	{"skip-unknown-sub-tlvs", .help = "use an SR Policy path although it has some",
	 FIELD(skips_unknown_sub_tlvs)},

	{"elp-type", OPTION_NUMBER, "N", "the ELP sub-TLV (17)", FIELD(codes.elp_type),
	 .take = take_elp_type, .heading = "Code points"},
	{"flc", .help = "turn on the four below, with the draft's values"},
	{"flc-isis-flag", OPTION_TEXT, "MASK",
	 "FLC among the prefix attribute flags of IS-IS (0x08)", FIELD(codes.flc_flags[IGP_ISIS]),
	 .take = take_flc_flag},
	{"flc-ospfv2-flag", OPTION_TEXT, "MASK", "among the extended prefix flags of OSPFv2 (0x10)",
	 FIELD(codes.flc_flags[IGP_OSPFV2]), .take = take_flc_flag},
	{"flc-ospfv3-flag", OPTION_TEXT, "MASK", "among the prefix options of OSPFv3 (0x80)",
	 FIELD(codes.flc_flags[IGP_OSPFV3]), .take = take_flc_flag},
	{"frld-type", OPTION_NUMBER, "N", "the MSD type of the FRLD (3)", FIELD(codes.frld_type),
	 .min = MSD_TYPE_ERLD + 1, .max = UINT8_MAX},

	{"help", .help = "show this text", FIELD(help), .heading = "Other"},
	{"version", .help = "show the version", FIELD(version)},
	{0},
};

void feed_options_print_help(FILE *out)
{
	fputs("Usage: elsr-feed [OPTION]...\n"
	      "       elsr-feed --read CAPTURE... [OPTION]...\n"
	      "       elsr-feed [--listen INTERFACE]... [--as N --router-id ADDRESS --peer PEER...] [OPTION]...\n"
	      "Learn elsrd's tables from IS-IS, OSPF, BGP-LS and BGP SR Policy. With no\n"
	      "input given, speak the protocols that elsrd's configuration names.\n",
	      out);
	option_print_table(out, table, HELP_WIDTH);
}

static const char *find_conflict(const struct feed_options *options)
{
	const struct bgp_options *bgp = &options->bgp;
	bool is_live = options->interfaces.count > 0 || bgp->peers.count > 0;

	if (options->speaks && options->print)
		return "nothing to learn from: --print needs --read, --listen or --peer";
	if (options->speaks && options->tables.self != NULL)
		return "--self is for --read, --listen and --peer; a speaker knows which router it is";
	if (options->speaks && (bgp->as != 0 || address_is_set(&bgp->router_id)))
		return "--as and --router-id need --peer; a speaker takes them from elsrd";
	if (options->captures.count > 0 && is_live)
		return "--read does not go with --listen or --peer";
	if (options->print && options->publisher.socket_path != NULL)
		return "give --print or --socket, not both";
	if (!options->print && options->config_path != NULL)
		return "--config is for --print; otherwise elsrd is asked";
	if (bgp->peers.count > 0 && (bgp->as == 0 || !address_is_set(&bgp->router_id)))
		return "--peer needs --as and --router-id";
	VECTOR_FOREACH (peer, bgp->peers)
		if (peer->passive && address_is_set(&bgp->listen_address) &&
		    peer->address.family != bgp->listen_address.family)
			return "a passive peer is of another family than --bgp-address";
	return NULL;
}

static void fill_defaults(const struct option_parser *p)
{
	/* draft-xzc-lsr-mpls-flc-flrd-00 sections 2 and 3 */
	static const struct code_points draft = {
		.flc_flags = {[IGP_ISIS] = 0x08, [IGP_OSPFV2] = 0x10, [IGP_OSPFV3] = 0x80},
		.frld_type = 3,
	};
	struct feed_options *options = p->target;
	struct bgp_options *bgp = &options->bgp;

	for (int igp = 0; igp < IGP_COUNT; igp++)
		if (option_given(p, "flc") && options->codes.flc_flags[igp] == 0)
			options->codes.flc_flags[igp] = draft.flc_flags[igp];
	if (option_given(p, "flc") && options->codes.frld_type == 0)
		options->codes.frld_type = draft.frld_type;
	if (!option_given(p, "takeover-time"))
		options->takeover_s =
			options->interfaces.count > 0 ? TAKEOVER_LISTENING_S : bgp->stale_s;
	bgp->takeover_s = options->takeover_s;
	VECTOR_FOREACH (peer, bgp->peers)
		peer->as = peer->as != 0 ? peer->as : bgp->as;
	if (bgp->identity.node.size == 0)
		bgp_identity_set_ospf(&bgp->identity, LS_OSPFV2, &bgp->router_id);
	if (bgp->identity.loopback_count == 0)
		bgp->identity.loopbacks[bgp->identity.loopback_count++] = bgp->router_id;
	options->tables.backs_static = !options->print;
	options->publisher.once = options->captures.count > 0;
}

int feed_options_parse(struct feed_options *options, int argc, char **argv, struct error *err)
{
	struct option_parser p = {table, .target = options, .err = err,
				  .take_operand = take_operand, .abbreviations = true};

	*options = (struct feed_options){
		.bgp = {.listen_port = BGP_PORT, .hold_s = 90, .retry_s = 5, .stale_s = 120},
		.codes.elp_type = ELP_TYPE_DEFAULT,
		.publisher.source = "feed",
	};
	err->code = 0;
	if (option_parse(&p, argc - 1, argv + 1) < 0 || options->help || options->version)
		return err->code;
	if (options->operands.count > 0 && options->captures.count == 0)
		return error_set(err, -EINVAL, "unexpected argument \"%s\"",
				 options->operands.items[0]);
	VECTOR_FOREACH (operand, options->operands)
		VECTOR_PUSH(options->captures, *operand);
	options->speaks =
		options->captures.count + options->interfaces.count + options->bgp.peers.count == 0;
	if (find_conflict(options) != NULL)
		return error_set(err, -EINVAL, "%s", find_conflict(options));
	fill_defaults(&p);
	return 0;
}

void feed_options_free(struct feed_options *options)
{
	free(options->captures.items);
	free(options->interfaces.items);
	free(options->operands.items);
	free(options->bgp.peers.items);
	free(options->tables.aliases.items);
}
