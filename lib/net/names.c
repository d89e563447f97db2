#include "net/names.h"

#include <ctype.h>
#include <netinet/in.h>
#include <string.h>
#include <strings.h>

#include "net/label.h"

struct name {
	const char *text;
	uint32_t number;
};

static bool look_up(const struct name *names, const char *text, uint64_t *number)
{
	for (; names->text != NULL; names++) {
		if (strcasecmp(names->text, text) == 0) {
			*number = names->number;
			return true;
		}
	}
	return false;
}

#define NAMES(...) ((const struct name[]){__VA_ARGS__, {0}})

/* Not /etc/protocols and /etc/services: a document must mean the same on every machine. */
bool ip_protocol_by_name(const char *text, uint64_t *number)
{
	return look_up(NAMES({"icmp", IPPROTO_ICMP}, {"igmp", IPPROTO_IGMP}, {"ipip", IPPROTO_IPIP},
			     {"tcp", IPPROTO_TCP}, {"udp", IPPROTO_UDP}, {"dccp", IPPROTO_DCCP},
			     {"rsvp", IPPROTO_RSVP}, {"gre", IPPROTO_GRE}, {"esp", IPPROTO_ESP},
			     {"ah", IPPROTO_AH}, {"icmpv6", IPPROTO_ICMPV6},
			     {"icmp6", IPPROTO_ICMPV6}, {"ipv6-icmp", IPPROTO_ICMPV6}, {"ospf", 89},
			     {"pim", IPPROTO_PIM}, {"vrrp", 112}, {"l2tp", 115},
			     {"sctp", IPPROTO_SCTP}, {"udplite", IPPROTO_UDPLITE}),
		       text, number);
}

bool transport_port_by_name(const char *text, uint64_t *number)
{
	return look_up(NAMES({"ssh", 22}, {"telnet", 23}, {"smtp", 25}, {"dns", 53}, {"domain", 53},
			     {"http", 80}, {"www", 80}, {"ntp", 123}, {"snmp", 161}, {"bgp", 179},
			     {"https", 443}, {"syslog", 514}, {"ldp", 646}, {"gtp-u", 2152},
			     {"bfd", 3784}, {"vxlan", 4789}, {"sip", 5060}),
		       text, number);
}

static bool is_between(char c, char low, char high)
{
	return c >= low && c <= high;
}

bool dscp_by_name(const char *text, uint64_t *number)
{
	/* RFC 2474 section 4.2.2.1: class selector x is xxx000. */
	if (strncasecmp(text, "cs", 2) == 0 && is_between(text[2], '0', '7') && text[3] == '\0') {
		*number = (text[2] - '0') << 3;
		return true;
	}
	/* RFC 2597 section 6: class x with drop precedence y is xxxyy0. */
	if (strncasecmp(text, "af", 2) == 0 && is_between(text[2], '1', '4') &&
	    is_between(text[3], '1', '3') && text[4] == '\0') {
		*number = (text[2] - '0') << 3 | (text[3] - '0') << 1;
		return true;
	}
	/* RFC 2474, 8622, 5865 and 3246. */
	return look_up(NAMES({"be", 0}, {"default", 0}, {"le", 1}, {"voice-admit", 44}, {"ef", 46}),
		       text, number);
}

bool label_by_name(const char *text, uint64_t *number)
{
	return look_up(NAMES({"implicit-null", LABEL_IMPLICIT_NULL},
			     {"imp-null", LABEL_IMPLICIT_NULL}, {"pop", LABEL_IMPLICIT_NULL},
			     {"explicit-null", LABEL_IPV4_NULL}, {"exp-null", LABEL_IPV4_NULL},
			     {"ipv4-explicit-null", LABEL_IPV4_NULL},
			     {"ipv6-explicit-null", LABEL_IPV6_NULL}),
		       text, number);
}

/* A capital B is bytes, so "10GB" and "10 MBps" are refused and not taken for an eighth of it. */
static bool is_rate_unit(const char *text)
{
	static const char *const units[] = {"b", "bps", "b/s", "bit", "bit/s", "bits/s", NULL};

	for (const char *const *unit = units; *unit != NULL; unit++)
		if (strcmp(text, *unit) == 0)
			return true;
	return false;
}

static bool append_digit(uint64_t *value, unsigned int digit)
{
	return !__builtin_mul_overflow(*value, 10, value) &&
	       !__builtin_add_overflow(*value, digit, value);
}

bool rate_by_name(const char *text, uint64_t *number)
{
	static const char digits[] = "0123456789";
	static const char prefixes[] = "kmgt";
	size_t whole = strspn(text, digits);
	size_t decimals = text[whole] == '.' ? strspn(text + whole + 1, digits) : 0;
	const char *end = text + whole + (decimals > 0 ? 1 + decimals : 0);
	const char *unit = end + (*end == ' ');
	const char *prefix = *unit != '\0' ? strchr(prefixes, tolower((uint8_t)*unit)) : NULL;
	size_t exponent = prefix != NULL ? 3 * (prefix - prefixes + 1) : 0;

	unit += prefix != NULL;
	if (whole == 0 || decimals > exponent ||
	    !(*unit == '\0' ? prefix != NULL : is_rate_unit(unit)))
		return false;

	/* The digits without their point, and then the zeros that the prefix adds beyond them. */
	uint64_t value = 0;

	for (const char *c = text; c < end; c++)
		if (*c != '.' && !append_digit(&value, *c - '0'))
			return false;
	for (size_t i = decimals; i < exponent; i++)
		if (!append_digit(&value, 0))
			return false;
	*number = value;
	return true;
}
