#include "dataplane/classify/classifier.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rte_acl.h>
#include <rte_byteorder.h>

#define MATCH_BURST_MAX 256
#define WORD_SIZE 4
#define WORD_BITS 32

/*
 * rte_acl reads one byte and then whole words. The protocol serves as that byte, and is passed over
 * when it comes by again in the key's first word.
 */
enum field {
	FIELD_PROTOCOL,
	FIELD_PORT,
	FIELD_PROTOCOL_AGAIN,
	FIELD_DSCP,
	FIELD_HAS_PORTS,
	FIELD_SRC_PORT,
	FIELD_DST_PORT,
	FIELD_ADDRESSES, /* the words of the source, then those of the destination */
	FIELD_MAX = FIELD_ADDRESSES + 2 * IP_ADDRESS_SIZE / WORD_SIZE,
};

RTE_ACL_RULE_DEF(acl_rule, FIELD_MAX);

struct classifier {
	struct rte_acl_ctx *tries[IP_FAMILY_COUNT]; /* NULL for a family without rules */
};

static unsigned int address_words(enum ip_family family)
{
	return ip_family_bits(family) / WORD_BITS;
}

static void add_field(struct rte_acl_config *layout, uint8_t type, size_t offset, uint8_t size)
{
	uint8_t index = layout->num_fields++;
	struct rte_acl_field_def *field = &layout->defs[index];

	*field = (struct rte_acl_field_def){
		.type = type, .size = size, .field_index = index, .offset = offset};
	if (index > 0)
		field->input_index = field[-1].input_index + (offset % WORD_SIZE == 0);
}

static void describe_key(struct rte_acl_config *layout, enum ip_family family)
{
	const uint8_t range = RTE_ACL_FIELD_TYPE_RANGE;

	*layout = (struct rte_acl_config){.num_categories = 1};
	add_field(layout, range, offsetof(struct classifier_key, protocol), 1);
	add_field(layout, range, offsetof(struct classifier_key, port), 1);
	add_field(layout, range, offsetof(struct classifier_key, protocol), 1);
	add_field(layout, range, offsetof(struct classifier_key, dscp), 1);
	add_field(layout, range, offsetof(struct classifier_key, has_ports), 1);
	add_field(layout, range, offsetof(struct classifier_key, src_port_be), 2);
	add_field(layout, range, offsetof(struct classifier_key, dst_port_be), 2);
	for (unsigned int i = 0; i < address_words(family); i++)
		add_field(layout, RTE_ACL_FIELD_TYPE_MASK,
			  offsetof(struct classifier_key, src) + i * WORD_SIZE, WORD_SIZE);
	for (unsigned int i = 0; i < address_words(family); i++)
		add_field(layout, RTE_ACL_FIELD_TYPE_MASK,
			  offsetof(struct classifier_key, dst) + i * WORD_SIZE, WORD_SIZE);
}

static void set_byte_range(struct rte_acl_field *field, struct value_range range)
{
	field->value.u8 = range.low;
	field->mask_range.u8 = RTE_MIN(range.high, UINT8_MAX);
}

static void set_port_range(struct rte_acl_field *field, struct value_range range)
{
	field->value.u16 = range.low;
	field->mask_range.u16 = range.high;
}

static void set_prefix(struct rte_acl_field *fields, const struct ip_prefix *prefix,
		       unsigned int words)
{
	unsigned int bits_left = prefix->length;

	for (unsigned int i = 0; i < words && bits_left > 0; i++) {
		unsigned int bits = bits_left < WORD_BITS ? bits_left : WORD_BITS;
		uint32_t word_be;

		memcpy(&word_be, &prefix->address.bytes[i * WORD_SIZE], WORD_SIZE);
		fields[i].value.u32 = rte_be_to_cpu_32(word_be);
		fields[i].mask_range.u32 = bits;
		bits_left -= bits;
	}
}

static bool is_narrowed(struct value_range ports)
{
	return ports.low > 0 || ports.high < UINT16_MAX;
}

static int add_rule(struct rte_acl_ctx *trie, const struct rule_table *rules, size_t index,
		    enum ip_family family)
{
	const struct rule_match *match = &rules->matches[index];
	bool needs_ports = is_narrowed(match->src_port) || is_narrowed(match->dst_port);
	unsigned int words = address_words(family);
	struct acl_rule rule;

	memset(&rule, 0, sizeof(rule));
	rule.data.category_mask = 1;
	rule.data.priority = rules->count - index;
	rule.data.userdata = index + 1;
	set_byte_range(&rule.field[FIELD_PROTOCOL], match->protocol);
	set_byte_range(&rule.field[FIELD_PORT], match->port);
	set_byte_range(&rule.field[FIELD_PROTOCOL_AGAIN], (struct value_range){0, UINT8_MAX});
	set_byte_range(&rule.field[FIELD_DSCP], match->dscp);
	set_byte_range(&rule.field[FIELD_HAS_PORTS], (struct value_range){needs_ports, UINT8_MAX});
	set_port_range(&rule.field[FIELD_SRC_PORT], match->src_port);
	set_port_range(&rule.field[FIELD_DST_PORT], match->dst_port);
	set_prefix(&rule.field[FIELD_ADDRESSES], &match->src, words);
	set_prefix(&rule.field[FIELD_ADDRESSES + words], &match->dst, words);
	return rte_acl_add_rules(trie, (const struct rte_acl_rule *)&rule, 1);
}

static struct rte_acl_ctx *create_trie(size_t rule_count)
{
	/* Given a name that is in use, rte_acl would hand out the trie that workers are reading. */
	static unsigned int serial;
	char name[RTE_ACL_NAMESIZE];

	snprintf(name, sizeof(name), "elsr%u", serial++);
	return rte_acl_create(&(struct rte_acl_param){.name = name,
						      .socket_id = SOCKET_ID_ANY,
						      .rule_size = sizeof(struct acl_rule),
						      .max_rule_num = rule_count});
}

static int build_trie(const struct rule_table *rules, enum ip_family family,
		      struct rte_acl_ctx **trie)
{
	struct rte_acl_config layout;

	for (size_t i = 0; i < rules->count; i++) {
		if (!rules->matches[i].families[family])
			continue;
		if (*trie == NULL)
			*trie = create_trie(rules->count);

		int ret = *trie != NULL ? add_rule(*trie, rules, i, family) : -ENOMEM;

		if (ret < 0)
			return ret;
	}
	describe_key(&layout, family);
	return *trie != NULL ? rte_acl_build(*trie, &layout) : 0;
}

int classifier_build(const struct rule_table *rules, struct classifier **classifier,
		     struct error *err)
{
	struct classifier *built = calloc(1, sizeof(*built));

	if (built == NULL)
		return error_no_memory(err);
	for (int family = 0; family < IP_FAMILY_COUNT; family++) {
		int ret = build_trie(rules, family, &built->tries[family]);

		if (ret < 0) {
			classifier_destroy(built);
			error_set(err, ret, "cannot compile %zu classifiers for IPv%d: %s",
				  rules->count, family == IP_V4 ? 4 : 6, strerror(-ret));
			snprintf(err->path, sizeof(err->path), "/classifiers");
			return ret;
		}
	}
	*classifier = built;
	return 0;
}

void classifier_destroy(struct classifier *classifier)
{
	if (classifier == NULL)
		return;
	for (int family = 0; family < IP_FAMILY_COUNT; family++)
		rte_acl_free(classifier->tries[family]);
	free(classifier);
}

void classifier_match(const struct classifier *classifier, enum ip_family family,
		      const struct classifier_key *keys, uint32_t *results, unsigned int count)
{
	const uint8_t *inputs[MATCH_BURST_MAX];

	if (classifier->tries[family] == NULL || count == 0) {
		memset(results, 0, count * sizeof(*results));
		return;
	}
	for (unsigned int i = 0; i < count; i++)
		inputs[i] = (const uint8_t *)&keys[i];
	rte_acl_classify(classifier->tries[family], inputs, results, count, 1);
}
