#include "feed/options.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "base/text.h"

#define ELP_TYPE_DEFAULT 17
#define DAY_S 86400

/* OSPF refreshes an LSA every 1800 s (RFC 2328 appendix B); IS-IS usually sooner. */
#define TAKEOVER_LISTENING_S 1860

static const char usage[] =
	"Usage: elsr-feed --read CAPTURE... [OPTION]...\n"
	"       elsr-feed [--listen INTERFACE]... [--as N --router-id ADDRESS --peer PEER...] [OPTION]...\n"
	"Learn elsrd's tables from IS-IS, OSPF, BGP-LS and BGP SR Policy.\n"
	"\n"
	"Input\n"
	"  --read CAPTURE           a pcap or pcapng file; read it, publish, and exit\n"
	"  --listen INTERFACE       overhear IS-IS and OSPF flooding; forms no adjacency\n"
	"  --peer ADDRESS[,as=N][,port=N][,local=ADDRESS][,passive]\n"
	"                           a BGP peer to call, or if passive to wait for\n"
	"Output\n"
	"  --socket PATH            elsrd's control socket (/run/elsr/elsrd.sock)\n"
	"  --source NAME            whose entries these are in elsrd (feed)\n"
	"  --print                  print a configuration document instead\n"
	"  --config FILE            with --print: this router's name, ports and next hops\n"
	"  --self NODE              this router, by name or ID; fills labels, nexthops and routes\n"
	"  --name ID=NAME           what to call a router\n"
	"  --takeover-time SECONDS  keep an earlier run's entries this long (the stale time;\n"
	"                           1860 with --listen)\n"
	"  --user NAME              run as this user (root's decoders run as nobody)\n"
	"BGP\n"
	"  --as N                   this router's AS\n"
	"  --router-id ADDRESS      its BGP identifier, which route targets must name\n"
	"  --bgp-address ADDRESS    where to wait for passive peers (everywhere)\n"
	"  --bgp-port N             and on which port (179)\n"
	"  --hold-time SECONDS      0, or at least 3 (90)\n"
	"  --retry-time SECONDS     between calls (5)\n"
	"  --stale-time SECONDS     how long routes outlive their session (120)\n"
	"  --igp-id PROTOCOL:ID     who this router is in BGP-LS: isis-l1, isis-l2, ospfv2 or\n"
	"                           ospfv3, and its ID there (ospfv2:ROUTER-ID)\n"
	"  --loopback ADDRESS       a host prefix to carry its ELC and FLC (the router ID)\n"
	"  --skip-unknown-sub-tlvs  use an SR Policy path although it has some\n"
	"Code points\n"
	"  --elp-type N             the ELP sub-TLV (17)\n"
	"  --flc                    turn on the four below, with the draft's values\n"
	"  --flc-isis-flag MASK     (0x08)   --flc-ospfv2-flag MASK  (0x10)\n"
	"  --flc-ospfv3-flag MASK   (0x80)   --frld-type N           (3)\n";

struct parsing {
	struct feed_options *options;
	const char *name; /* of the option at hand */
	struct error *err;
	bool has_takeover;
	bool draft_flc;
};

static int refuse(const struct parsing *p, const char *text, const char *expected)
{
	return error_set(p->err, -EINVAL, "--%s: \"%s\" is not %s", p->name, text, expected);
}

/* Sets `err` and returns 0 for a wrong one. */
static uint32_t number(const struct parsing *p, const char *text, uint32_t min, uint32_t max)
{
	uint64_t value;

	if (text_to_uint(text, max, &value) && value >= min)
		return value;
	error_set(p->err, -EINVAL, "--%s: \"%s\" is not a number from %u to %u", p->name, text, min,
		  max);
	return 0;
}

static struct ip_address address(const struct parsing *p, const char *text)
{
	struct ip_address parsed = {0};

	if (ip_address_parse(text, &parsed) < 0)
		refuse(p, text, "an IP address");
	return parsed;
}

/* Plain, or as HIGH.LOW (RFC 5396). */
static uint32_t as_number(const struct parsing *p, char *text)
{
	char *high = strsep(&text, ".");

	if (text == NULL)
		return number(p, high, 1, UINT32_MAX);
	return number(p, high, 1, UINT16_MAX) << 16 | number(p, text, 0, UINT16_MAX);
}

static void parse_peer(struct parsing *p, char *text)
{
	struct bgp_peer_config peer = {.address = address(p, strsep(&text, ",")), .port = BGP_PORT};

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
			refuse(p, word, "as=N, port=N, local=ADDRESS or passive");
	}
	if (peer.passive && (peer.port != BGP_PORT || address_is_set(&peer.local)))
		error_set(p->err, -EINVAL,
			  "--peer: a passive peer comes to --bgp-address and --bgp-port");
	if (address_is_set(&peer.local) && peer.local.family != peer.address.family)
		error_set(p->err, -EINVAL, "--peer: the local address is of another family");
	VECTOR_FOREACH (other, p->options->bgp.peers)
		if (p->err->code == 0 && address_equal(&other->address, &peer.address))
			error_set(p->err, -EINVAL, "--peer: one address is given twice");
	VECTOR_PUSH(p->options->bgp.peers, peer);
}

static bool parse_system_id(const char *text, uint8_t bytes[ISIS_SYSTEM_ID_SIZE])
{
	struct mac_address spelled_alike;

	if (mac_parse(text, &spelled_alike) < 0)
		return false;
	memcpy(bytes, spelled_alike.bytes, ISIS_SYSTEM_ID_SIZE);
	return true;
}

static void set_ospf_identity(struct bgp_identity *identity, enum ls_protocol protocol,
			      struct ip_address router_id)
{
	identity->protocol = protocol;
	identity->node = (struct node_id){.igp = protocol == LS_OSPFV2 ? IGP_OSPFV2 : IGP_OSPFV3,
					  .size = OSPF_ROUTER_ID_SIZE};
	memcpy(identity->node.bytes, router_id.bytes, OSPF_ROUTER_ID_SIZE);
}

static struct ip_address router_id(const struct parsing *p, const char *text)
{
	struct ip_address id = {0};

	if (ip_address_parse(text, &id) < 0 || id.family != IP_V4 || !address_is_set(&id))
		refuse(p, text, "a router ID, such as 192.0.2.1");
	return id;
}

static void parse_igp_id(struct parsing *p, char *text)
{
	struct bgp_identity *identity = &p->options->bgp.identity;
	const char *protocol = strsep(&text, ":");

	if (text != NULL && (strcmp(protocol, "ospfv2") == 0 || strcmp(protocol, "ospfv3") == 0)) {
		set_ospf_identity(identity, protocol[5] == '2' ? LS_OSPFV2 : LS_OSPFV3,
				  router_id(p, text));
	} else if (text != NULL &&
		   (strcmp(protocol, "isis-l1") == 0 || strcmp(protocol, "isis-l2") == 0)) {
		identity->protocol = protocol[6] == '1' ? LS_ISIS_LEVEL_1 : LS_ISIS_LEVEL_2;
		identity->node = (struct node_id){.igp = IGP_ISIS, .size = ISIS_SYSTEM_ID_SIZE};
		if (!parse_system_id(text, identity->node.bytes))
			refuse(p, text, "a system ID, such as 0000.0000.0001");
	} else {
		refuse(p, protocol, "isis-l1, isis-l2, ospfv2 or ospfv3, followed by :ID");
	}
}

static void parse_loopback(struct parsing *p, const char *text)
{
	struct bgp_identity *identity = &p->options->bgp.identity;

	if (identity->loopback_count == LOOPBACKS_MAX)
		error_set(p->err, -EINVAL, "--loopback: at most %d", LOOPBACKS_MAX);
	else
		identity->loopbacks[identity->loopback_count++] = address(p, text);
}

static void parse_name(struct parsing *p, char *text)
{
	char *name = strchr(text, '=');

	if (name == NULL || name == text || name[1] == '\0' || strlen(name) > NODE_NAME_SIZE ||
	    strpbrk(name, "/@") != NULL) {
		refuse(p, text, "ID=NAME, with a name of 1 to 255 bytes and no '/' or '@'");
		return;
	}
	*name++ = '\0';
	VECTOR_PUSH(p->options->tables.aliases, (struct alias){text, name});
}

static void parse_flc_flag(struct parsing *p, enum igp igp, const char *text)
{
	char *end;
	unsigned long mask = strtoul(text, &end, 0);

	if (*end != '\0' || mask > UINT8_MAX || __builtin_popcountl(mask) != 1 ||
	    mask == prefix_flag_elc(igp) || mask == prefix_flag_node(igp))
		refuse(p, text, "one bit of a byte, such as 0x08, other than the E and N flags");
	p->options->codes.flc_flags[igp] = mask;
}

/* clang-format off */
enum option_id {
	READ = 256, LISTEN, PEER, SOCKET, SOURCE, PRINT, CONFIG, SELF, NAME, TAKEOVER_TIME, USER, AS,
	ROUTER_ID, BGP_ADDRESS, BGP_LISTEN_PORT, HOLD_TIME, RETRY_TIME, STALE_TIME, IGP_ID, LOOPBACK,
	SKIP_UNKNOWN, ELP_TYPE, FLC, FLC_ISIS, FLC_OSPFV2, FLC_OSPFV3, FRLD_TYPE, HELP, VERSION,
};

#define WITH_VALUE(name, id) {name, required_argument, NULL, id}
#define ALONE(name, id) {name, no_argument, NULL, id}

static const struct option known[] = {
	WITH_VALUE("read", READ), WITH_VALUE("listen", LISTEN), WITH_VALUE("peer", PEER),
	WITH_VALUE("socket", SOCKET), WITH_VALUE("source", SOURCE), ALONE("print", PRINT),
	WITH_VALUE("config", CONFIG), WITH_VALUE("self", SELF), WITH_VALUE("name", NAME),
	WITH_VALUE("takeover-time", TAKEOVER_TIME), WITH_VALUE("user", USER), WITH_VALUE("as", AS),
	WITH_VALUE("router-id", ROUTER_ID), WITH_VALUE("bgp-address", BGP_ADDRESS),
	WITH_VALUE("bgp-port", BGP_LISTEN_PORT), WITH_VALUE("hold-time", HOLD_TIME),
	WITH_VALUE("retry-time", RETRY_TIME), WITH_VALUE("stale-time", STALE_TIME),
	WITH_VALUE("igp-id", IGP_ID), WITH_VALUE("loopback", LOOPBACK),
	ALONE("skip-unknown-sub-tlvs", SKIP_UNKNOWN), WITH_VALUE("elp-type", ELP_TYPE),
	ALONE("flc", FLC), WITH_VALUE("flc-isis-flag", FLC_ISIS),
	WITH_VALUE("flc-ospfv2-flag", FLC_OSPFV2), WITH_VALUE("flc-ospfv3-flag", FLC_OSPFV3),
	WITH_VALUE("frld-type", FRLD_TYPE), ALONE("help", HELP), ALONE("version", VERSION),
	{0},
};
/* clang-format on */

static void apply_bgp_option(struct parsing *p, enum option_id id, char *value)
{
	struct bgp_config *bgp = &p->options->bgp;

	switch (id) {
	case PEER:
		parse_peer(p, value);
		break;
	case AS:
		bgp->as = as_number(p, value);
		break;
	case ROUTER_ID:
		bgp->router_id = router_id(p, value);
		break;
	case BGP_ADDRESS:
		bgp->listen_address = address(p, value);
		break;
	case BGP_LISTEN_PORT:
		bgp->listen_port = number(p, value, 1, UINT16_MAX);
		break;
	case HOLD_TIME:
		bgp->hold_s = strcmp(value, "0") == 0 ? 0 : number(p, value, 3, UINT16_MAX);
		break;
	case RETRY_TIME:
		bgp->retry_s = number(p, value, 1, DAY_S);
		break;
	case STALE_TIME:
		bgp->stale_s = number(p, value, 0, DAY_S);
		break;
	case IGP_ID:
		parse_igp_id(p, value);
		break;
	case LOOPBACK:
		parse_loopback(p, value);
		break;
	default:
		break;
	}
}

static void apply_decoding_option(struct parsing *p, enum option_id id, char *value)
{
	struct code_points *codes = &p->options->codes;

	switch (id) {
	case SKIP_UNKNOWN:
		p->options->skips_unknown_sub_tlvs = true;
		break;
	case ELP_TYPE:
		codes->elp_type = number(p, value, 2, UINT8_MAX);
		if (codes->elp_type == 9)
			refuse(p, value, "free: it is the weight");
		break;
	case FLC:
		p->draft_flc = true;
		break;
	case FLC_ISIS:
		parse_flc_flag(p, IGP_ISIS, value);
		break;
	case FLC_OSPFV2:
		parse_flc_flag(p, IGP_OSPFV2, value);
		break;
	case FLC_OSPFV3:
		parse_flc_flag(p, IGP_OSPFV3, value);
		break;
	case FRLD_TYPE:
		codes->frld_type = number(p, value, MSD_TYPE_ERLD + 1, UINT8_MAX);
		break;
	default:
		apply_bgp_option(p, id, value);
		break;
	}
}

static void apply_option(struct parsing *p, enum option_id id, char *value)
{
	struct feed_options *options = p->options;

	switch (id) {
	case READ:
		VECTOR_PUSH(options->captures, value);
		break;
	case LISTEN:
		VECTOR_PUSH(options->interfaces, value);
		break;
	case SOCKET:
		options->publisher.socket_path = value;
		break;
	case SOURCE:
		options->publisher.source = value;
		if (strcmp(value, "static") == 0 || value[0] == '\0' || value[0] == '@')
			refuse(p, value, "a source that the feed may own");
		break;
	case PRINT:
		options->print = true;
		break;
	case CONFIG:
		options->config_path = value;
		break;
	case SELF:
		options->tables.self = value;
		break;
	case NAME:
		parse_name(p, value);
		break;
	case TAKEOVER_TIME:
		options->takeover_s = number(p, value, 0, DAY_S);
		p->has_takeover = true;
		break;
	case USER:
		options->user = value;
		break;
	case HELP:
	case VERSION:
		options->answer = id == HELP ? usage : "elsr-feed " ELSR_VERSION "\n";
		break;
	default:
		apply_decoding_option(p, id, value);
		break;
	}
}

static int refuse_unknown(const char *word, struct error *err)
{
	struct text_guess guess = {.typed = word + strspn(word, "-")};

	for (const struct option *option = known; option->name != NULL; option++)
		text_guess_offer(&guess, option->name);
	if (guess.best == NULL)
		return error_set(err, -EINVAL, "unknown option %s", word);
	return error_set(err, -EINVAL, "unknown option %s; did you mean --%s?", word, guess.best);
}

static const char *find_conflict(const struct feed_options *options)
{
	const struct bgp_config *bgp = &options->bgp;
	bool is_live = options->interfaces.count > 0 || bgp->peers.count > 0;

	if (options->captures.count == 0 && !is_live)
		return "nothing to learn from: give --read, --listen or --peer";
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

static void fill_defaults(const struct parsing *p)
{
	/* draft-xzc-lsr-mpls-flc-flrd-00 sections 2 and 3 */
	static const struct code_points draft = {
		.flc_flags = {[IGP_ISIS] = 0x08, [IGP_OSPFV2] = 0x10, [IGP_OSPFV3] = 0x80},
		.frld_type = 3,
	};
	struct feed_options *options = p->options;
	struct bgp_config *bgp = &options->bgp;

	for (int igp = 0; igp < IGP_COUNT; igp++)
		if (p->draft_flc && options->codes.flc_flags[igp] == 0)
			options->codes.flc_flags[igp] = draft.flc_flags[igp];
	if (p->draft_flc && options->codes.frld_type == 0)
		options->codes.frld_type = draft.frld_type;
	if (!p->has_takeover)
		options->takeover_s =
			options->interfaces.count > 0 ? TAKEOVER_LISTENING_S : bgp->stale_s;
	VECTOR_FOREACH (peer, bgp->peers)
		peer->as = peer->as != 0 ? peer->as : bgp->as;
	if (bgp->identity.node.size == 0)
		set_ospf_identity(&bgp->identity, LS_OSPFV2, bgp->router_id);
	if (bgp->identity.loopback_count == 0)
		bgp->identity.loopbacks[bgp->identity.loopback_count++] = bgp->router_id;
	options->tables.backs_static = !options->print;
	options->publisher.once = options->captures.count > 0;
}

int feed_options_parse(struct feed_options *options, int argc, char **argv, struct error *err)
{
	struct parsing p = {.options = options, .err = err};
	int id, index = 0;

	*options = (struct feed_options){
		.bgp = {.listen_port = BGP_PORT, .hold_s = 90, .retry_s = 5, .stale_s = 120},
		.codes.elp_type = ELP_TYPE_DEFAULT,
		.publisher.source = "feed",
	};
	err->code = 0;
	while (err->code == 0 && (id = getopt_long(argc, argv, ":h", known, &index)) != -1) {
		if (id == ':')
			return error_set(err, -EINVAL, "%s needs a value", argv[optind - 1]);
		if (id == '?')
			return refuse_unknown(argv[optind - 1], err);
		p.name = known[index].name;
		apply_option(&p, id == 'h' ? HELP : id, optarg);
	}
	if (err->code < 0 || options->answer != NULL)
		return err->code;

	/* So that `--read *.pcap` works. */
	while (optind < argc && options->captures.count > 0)
		apply_option(&p, READ, argv[optind++]);
	if (optind < argc)
		return error_set(err, -EINVAL, "unexpected argument \"%s\"", argv[optind]);
	if (find_conflict(options) != NULL)
		return error_set(err, -EINVAL, "%s", find_conflict(options));
	fill_defaults(&p);
	return 0;
}

void feed_options_free(struct feed_options *options)
{
	free(options->captures.items);
	free(options->interfaces.items);
	free(options->bgp.peers.items);
	free(options->tables.aliases.items);
}
