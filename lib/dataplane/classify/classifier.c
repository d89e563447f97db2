#include "dataplane/classify/classifier.h"

#include <stdlib.h>
#include <sys/param.h>

#include "net/sizes.h"

#define PART_RULES_MAX (16 * RULE_BLOCK_RULES)
#define FIELD_VALUES (UINT16_MAX + 1)
#define DSCP_MAX 63
#define CACHE_LINE_SIZE 64

#define KEY_AT(member) offsetof(struct classifier_key, member)

/* The values of a field that a rule allows: `count` ranges, each 256 above the one before. */
struct allowed {
	uint32_t low;
	uint32_t high;
	uint32_t count;
};

static struct allowed one_range(struct value_range range)
{
	return (struct allowed){range.low, range.high, 1};
}

/* For a field of two bytes, each with a range of its own. */
static struct allowed byte_ranges(struct value_range upper, struct value_range lower)
{
	const uint32_t upper_high = MIN(upper.high, UINT8_MAX);
	const uint32_t lower_high = MIN(lower.high, UINT8_MAX);

	if (upper.low > upper_high || lower.low > lower_high)
		return (struct allowed){0};
	if (lower.low == 0 && lower_high == UINT8_MAX)
		return (struct allowed){upper.low << 8, upper_high << 8 | UINT8_MAX, 1};
	return (struct allowed){upper.low << 8 | lower.low, upper.low << 8 | lower_high,
				upper_high - upper.low + 1};
}

static struct allowed prefix_range(const struct ip_prefix *prefix, size_t offset)
{
	const size_t fixed_bits = MIN(16, prefix->length - MIN(prefix->length, 8 * offset));
	const uint32_t free_mask = UINT16_MAX >> fixed_bits;
	const uint32_t value = load_be16(prefix->address.bytes + offset);

	return (struct allowed){value & ~free_mask, value | free_mask, 1};
}

/* No key holds a value above `highest`. Allowing those too keeps a full range from being read. */
static struct value_range widened(struct value_range range, uint16_t highest)
{
	return (struct value_range){range.low, range.high >= highest ? UINT16_MAX : range.high};
}

static bool is_narrowed(struct value_range ports)
{
	return ports.low > 0 || ports.high < UINT16_MAX;
}

static struct allowed allowed_by(const struct rule_match *rule, enum ip_family family,
				 size_t offset)
{
	const bool needs_ports = is_narrowed(rule->src_port) || is_narrowed(rule->dst_port);

	if (offset == KEY_AT(port))
		return byte_ranges(widened(rule->port, PORT_MAX - 1),
				   widened(rule->dscp, DSCP_MAX));
	if (offset == KEY_AT(has_ports))
		return byte_ranges((struct value_range){needs_ports, UINT8_MAX}, rule->protocol);
	if (offset == KEY_AT(src_port_be))
		return one_range(rule->src_port);
	if (offset == KEY_AT(dst_port_be))
		return one_range(rule->dst_port);
	if (offset == KEY_AT(vrf_be))
		return rule->families[family] ? one_range(rule->vrf) : (struct allowed){0};
	return offset < KEY_AT(dst) ? prefix_range(&rule->src, offset - KEY_AT(src))
				    : prefix_range(&rule->dst, offset - KEY_AT(dst));
}

/* The rules of one part, for one family. */
struct build {
	struct classifier_part *part;
	const struct rule_match *rules;
	size_t count;
	enum ip_family family;
};

/*
 * The VRF is always read. It is also where the rules of the other family, and the bits past the
 * last rule, are left out.
 */
static bool is_restricted(const struct build *build, size_t offset)
{
	for (size_t i = 0; i < build->count; i++) {
		struct allowed allowed = allowed_by(&build->rules[i], build->family, offset);

		if (build->rules[i].families[build->family] &&
		    (allowed.count != 1 || allowed.low != 0 || allowed.high != UINT16_MAX))
			return true;
	}
	return offset == KEY_AT(vrf_be);
}

static uint16_t *number_of(const struct classifier_field *field, uint32_t value)
{
	return &field->set_numbers[htobe16(value)];
}

/* Values between the same two ends of ranges share a set. Returns how many sets there are. */
static size_t number_sets(const struct build *build, const struct classifier_field *field)
{
	size_t last = 0;

	for (size_t i = 0; i < build->count; i++) {
		struct allowed allowed = allowed_by(&build->rules[i], build->family, field->offset);

		for (uint32_t step = 0; step < allowed.count << 8; step += 1 << 8) {
			*number_of(field, allowed.low + step) = 1;
			if (allowed.high + step < UINT16_MAX)
				*number_of(field, allowed.high + step + 1) = 1;
		}
	}
	*number_of(field, 0) = 0;
	for (uint32_t value = 0; value < FIELD_VALUES; value++) {
		last += *number_of(field, value);
		*number_of(field, value) = last;
	}
	return last + 1;
}

static void flip(const struct build *build, const struct classifier_field *field, uint32_t value,
		 size_t rule)
{
	uint64_t *set =
		(uint64_t *)&field->sets[*number_of(field, value) * build->part->block_count];

	set[rule / 64] ^= UINT64_C(1) << rule % 64;
}

/* Flip a rule's bit where a range starts and after its end; each set then builds on the last. */
static void fill_sets(const struct build *build, const struct classifier_field *field,
		      size_t set_count)
{
	const size_t block_count = build->part->block_count;

	for (size_t i = 0; i < build->count; i++) {
		struct allowed allowed = allowed_by(&build->rules[i], build->family, field->offset);

		for (uint32_t step = 0; step < allowed.count << 8; step += 1 << 8) {
			flip(build, field, allowed.low + step, i);
			if (allowed.high + step < UINT16_MAX)
				flip(build, field, allowed.high + step + 1, i);
		}
	}
	for (size_t block = block_count; block < set_count * block_count; block++)
		field->sets[block] ^= field->sets[block - block_count];
}

static bool add_field(const struct build *build, size_t offset)
{
	struct classifier_field *field = &build->part->fields[build->part->field_count++];

	field->offset = offset;
	field->set_numbers = calloc(FIELD_VALUES, sizeof(*field->set_numbers));
	if (field->set_numbers == NULL)
		return false;

	const size_t set_count = number_sets(build, field);
	const size_t size =
		roundup(set_count * build->part->block_count * sizeof(rule_block), CACHE_LINE_SIZE);

	field->sets = aligned_alloc(CACHE_LINE_SIZE, size);
	if (field->sets == NULL)
		return false;
	memset(field->sets, 0, size);
	fill_sets(build, field, set_count);
	return true;
}

static bool has_family(const struct build *build)
{
	for (size_t i = 0; i < build->count; i++)
		if (build->rules[i].families[build->family])
			return true;
	return false;
}

/* Whatever has been made is linked in at once, so that classifier_destroy() finds it. */
static bool add_parts(struct classifier_part **link, const struct rule_table *rules,
		      enum ip_family family)
{
	for (size_t first = 0; first < rules->count; first += PART_RULES_MAX) {
		struct build build = {.rules = rules->matches + first,
				      .count = MIN(rules->count - first, PART_RULES_MAX),
				      .family = family};

		if (!has_family(&build))
			continue;
		build.part = *link = calloc(1, sizeof(**link));
		if (build.part == NULL)
			return false;
		link = &build.part->next;
		build.part->first_rule = first;
		build.part->block_count = rules->count <= RULE_BLOCK_RULES
						  ? 1
						  : roundup(howmany(build.count, RULE_BLOCK_RULES),
							    RULE_BLOCKS_A_STEP);
		for (size_t offset = 0; offset < sizeof(struct classifier_key); offset += 2)
			if (is_restricted(&build, offset) && !add_field(&build, offset))
				return false;
	}
	return true;
}

int classifier_build(const struct rule_table *rules, struct classifier **classifier,
		     struct error *err)
{
	struct classifier *built = calloc(1, sizeof(*built));

	if (built == NULL || !add_parts(&built->parts[IP_V4], rules, IP_V4) ||
	    !add_parts(&built->parts[IP_V6], rules, IP_V6)) {
		classifier_destroy(built);
		return error_no_memory(err);
	}
	*classifier = built;
	return 0;
}

void classifier_destroy(struct classifier *classifier)
{
	for (int family = 0; classifier != NULL && family < IP_FAMILY_COUNT; family++) {
		while (classifier->parts[family] != NULL) {
			struct classifier_part *part = classifier->parts[family];

			for (size_t i = 0; i < part->field_count; i++) {
				free(part->fields[i].set_numbers);
				free(part->fields[i].sets);
			}
			classifier->parts[family] = part->next;
			free(part);
		}
	}
	free(classifier);
}
