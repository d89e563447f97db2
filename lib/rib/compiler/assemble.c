/*
 * From plans to groups: every header is laid out here, so that a packet only copies it. A group,
 * its lists and its variants share one allocation, which is sized first and then handed out.
 */
#include <endian.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "rib/compiler/internal.h"

/* RFC 3443 section 3.6: what a pushed label gets in the pipe models. */
#define PIPE_TTL 255

/* rendezvous_winner() reads whole vectors, so the last array needs this much behind it. */
#define SLACK_SIZE (SIMD_LANES_MAX * sizeof(uint32_t))

struct assembly {
	struct compiler *compiler;
	bool labelled;
	bool omits_pairs;
	uint8_t entropy_flags; /* the TTL byte of each EL */
	uint8_t *free;
};

/* A path or a list, on its way into a group. */
struct member {
	unsigned int tier;
	uint32_t key;
	uint32_t weight;
	uint32_t index; /* in the plan */
};

static size_t aligned(size_t size)
{
	return roundup(size, GROUP_ALIGNMENT);
}

static size_t upper_chunks_size(const struct stack *stack)
{
	return aligned((howmany(MAX(stack->depth, 1), CHUNK_ENTRIES) - 1) *
		       sizeof(struct stack_chunk));
}

/* The keys, the weights, and at worst a tier for each member. */
static size_t member_arrays_size(size_t count)
{
	return aligned(count * (2 * sizeof(uint32_t) + sizeof(float)));
}

static size_t list_size(const struct plan_list *list)
{
	size_t size = sizeof(struct group) + member_arrays_size(list->path_count);

	for (size_t i = 0; i < list->path_count; i++)
		size += sizeof(struct rewrite) + upper_chunks_size(&list->paths[i].stack);
	return size;
}

static size_t plan_size(const struct plan *plan)
{
	size_t size = 0;

	if (plan->verdict != PLAN_FORWARD)
		return sizeof(struct group);
	if (plan->list_count > 1)
		size = sizeof(struct group) + member_arrays_size(plan->list_count) +
		       aligned(plan->list_count * sizeof(struct group *));
	for (size_t i = 0; i < plan->list_count; i++)
		size += list_size(&plan->lists[i]);
	return size;
}

static void *take(struct assembly *assembly, size_t size)
{
	assembly->free += aligned(size);
	return assembly->free - aligned(size);
}

/* --- Stacks --- */

/*
 * The first entry that takes the packet's TTL. In the pipe models that is only the label which
 * stands in for the incoming one, and what hangs under it; those above are pushed.
 */
static unsigned int first_with_ttl(const struct assembly *assembly, const struct stack *stack)
{
	unsigned int first = 0;

	if (assembly->compiler->next->settings.ttl_uniform)
		return 0;
	if (!assembly->labelled)
		return stack->depth;
	for (unsigned int i = 0; i < stack->depth; i++)
		if (stack->entries[i].role == ROLE_LABEL)
			first = i;
	return first;
}

static void set_entry(struct rewrite *rewrite, unsigned int height, uint32_t fixed, uint32_t mask)
{
	struct stack_chunk *chunk =
		height < CHUNK_ENTRIES
			? &rewrite->bottom
			: (struct stack_chunk *)&rewrite->upper[height / CHUNK_ENTRIES - 1];
	unsigned int lane = CHUNK_ENTRIES - 1 - height % CHUNK_ENTRIES;

	chunk->fixed[lane] = htobe32(fixed);
	chunk->mask[lane] = htobe32(mask | (height == 0 ? LSE_BOTTOM : 0));
}

static uint32_t fixed_label(const struct stack_entry *entry)
{
	switch (entry->role) {
	case ROLE_ELI:
		return LABEL_ELI;
	case ROLE_EXTENSION:
		return LABEL_EXTENSION;
	case ROLE_FLOW_INDICATOR:
		return LABEL_FLOW_ID_INDICATOR;
	case ROLE_LABEL:
		return entry->label;
	default:
		return 0;
	}
}

static void encode_stack(const struct assembly *assembly, struct rewrite *rewrite,
			 const struct stack *stack)
{
	unsigned int ttl_from = first_with_ttl(assembly, stack);

	rewrite->stack_size = stack->depth * LSE_SIZE;
	for (unsigned int i = 0; i < stack->depth; i++) {
		enum stack_role role = stack->entries[i].role;
		uint32_t label = fixed_label(&stack->entries[i]) << LSE_LABEL_SHIFT;
		unsigned int height = stack->depth - 1 - i;

		if (role == ROLE_ENTROPY) {
			/* RFC 6790 section 4.2: its TTL is 0, unless slicing puts a flag there. */
			rewrite->has_entropy = true;
			set_entry(rewrite, height, assembly->entropy_flags, LSE_LABEL_MASK);
		} else if (role == ROLE_TRANSPORT_FLOW || role == ROLE_SERVICE_FLOW) {
			rewrite->flow_id_at[role == ROLE_SERVICE_FLOW] |=
				FLOW_ID_AT_BOTTOM >> height;
			set_entry(rewrite, height, 0, 0);
		} else if (i >= ttl_from) {
			set_entry(rewrite, height, label, LSE_TC_MASK | LSE_TTL_MASK);
		} else {
			set_entry(rewrite, height, label | PIPE_TTL, LSE_TC_MASK);
		}
		if (role == ROLE_SERVICE_LABEL)
			rewrite->service_label_at = (height + 1) * LSE_SIZE;
	}
}

static struct stack without_pairs(const struct stack *stack)
{
	struct stack kept = {0};

	for (unsigned int i = 0; i < stack->depth; i++)
		if (stack->entries[i].role != ROLE_ELI && stack->entries[i].role != ROLE_ENTROPY)
			kept.entries[kept.depth++] = stack->entries[i];
	return kept;
}

static void assemble_path(struct assembly *assembly, const struct plan_path *path,
			  struct rewrite *rewrite)
{
	struct compiler *compiler = assembly->compiler;
	/* The list's set of next hops has made the cell, and keeps it alive. */
	const struct cell *adjacency =
		cell_find(&compiler->graph, CELL_ADJACENCY, KEY_OF_NAME(path->choice.via));

	rewrite->adjacency = adjacency != NULL ? adjacency->id : NO_ADJACENCY;
	rewrite->counter_at = path_counter_read(compiler, path->id) * sizeof(struct traffic);
	rewrite->upper = take(assembly, upper_chunks_size(&path->stack));
	if (assembly->omits_pairs) {
		const struct stack stack = without_pairs(&path->stack);

		encode_stack(assembly, rewrite, &stack);
	} else {
		encode_stack(assembly, rewrite, &path->stack);
	}
	if (rewrite->stack_size != 0 && rewrite->stack_size <= CHUNK_ENTRIES * LSE_SIZE &&
	    rewrite->service_label_at == 0)
		rewrite->short_size = ETHER_HEADER_SIZE + rewrite->stack_size;
}

/* --- Groups --- */

/* Equal scores go to the later member, so even they must not depend on the configured order. */
static int by_tier_and_key(const void *left, const void *right)
{
	const struct member *a = left;
	const struct member *b = right;

	if (a->tier != b->tier)
		return a->tier < b->tier ? -1 : 1;
	return (a->key > b->key) - (a->key < b->key);
}

/* Sort the members and give them to the group. A tier that is too large becomes several. */
static void add_members(struct assembly *assembly, struct group *group, struct member *members,
			size_t count)
{
	uint32_t *keys = take(assembly, member_arrays_size(count));
	float *weights = (float *)(keys + count);
	uint32_t *tier_ends = (uint32_t *)(weights + count);
	size_t first = 0;

	qsort(members, count, sizeof(*members), by_tier_and_key);
	for (size_t i = 0; i < count; i++) {
		keys[i] = members[i].key;
		weights[i] = (float)members[i].weight;
		if (i + 1 == count || members[i + 1].tier != members[i].tier ||
		    i + 1 - first == RENDEZVOUS_MEMBERS_MAX) {
			first = i + 1;
			tier_ends[group->tier_count++] = first;
		}
	}
	group->keys = keys;
	group->weights = weights;
	group->tier_ends = tier_ends;
}

static void fill_shortlist(struct group *group)
{
	unsigned int count = group->tier_count != 0 ? group->tier_ends[0] : 0;

	group->shortlist.paths = unusable_paths;
	if (count == 0 || count > QUAD_LANES)
		return;
	for (unsigned int i = 0; i < count; i++) {
		group->shortlist.keys[i] = group->keys[i];
		group->shortlist.weights[i] = group->weights[i];
	}
	group->shortlist.paths = group->paths;
	if (count > 1)
		group->flags |= GROUP_HAS_CHOICE;
}

static struct group *assemble_list(struct assembly *assembly, const struct plan_list *list)
{
	struct group *group =
		take(assembly, sizeof(*group) + list->path_count * sizeof(struct rewrite));
	struct path_choice choices[GROUP_MEMBERS_MAX];
	struct member members[GROUP_MEMBERS_MAX];

	for (size_t i = 0; i < list->path_count; i++) {
		choices[i] = list->paths[i].choice;
		members[i] = (struct member){choices[i].backup, rendezvous_key(choices[i].key),
					     choices[i].weight, i};
	}
	nexthop_set_read(assembly->compiler, choices, list->path_count);
	group->kind = GROUP_PATHS;
	add_members(assembly, group, members, list->path_count);
	for (size_t i = 0; i < list->path_count; i++)
		assemble_path(assembly, &list->paths[members[i].index], &group->paths[i]);
	fill_shortlist(group);
	return group;
}

static struct group *assemble_lists(struct assembly *assembly, const struct plan *plan)
{
	struct group *group = take(assembly, sizeof(*group));
	const struct group **lists = take(assembly, plan->list_count * sizeof(struct group *));
	struct member *members = calloc(plan->list_count, sizeof(*members));

	if (members == NULL) {
		compiler_txn(assembly->compiler)->failed = true;
		return group;
	}
	for (size_t i = 0; i < plan->list_count; i++) {
		const struct plan_list *list = &plan->lists[i];

		members[i] =
			(struct member){list->tier, rendezvous_key(list->key), list->weight, i};
	}
	group->kind = GROUP_LISTS;
	group->shortlist.paths = unusable_paths;
	group->lists = lists;
	add_members(assembly, group, members, plan->list_count);
	for (size_t i = 0; i < plan->list_count; i++)
		lists[i] = assemble_list(assembly, &plan->lists[members[i].index]);
	free(members);

	/* Standby lists cost a packet nothing while the one active list is usable. */
	if (group->tier_ends[0] == 1) {
		group->shortlist = lists[0]->shortlist;
		group->flags = lists[0]->flags;
	}
	return group;
}

static bool plan_has_pairs(const struct plan *plan)
{
	for (size_t i = 0; plan->verdict == PLAN_FORWARD && i < plan->list_count; i++) {
		for (size_t j = 0; j < plan->lists[i].path_count; j++) {
			const struct stack *stack = &plan->lists[i].paths[j].stack;

			for (unsigned int k = 0; k < stack->depth; k++)
				if (stack->entries[k].role == ROLE_ENTROPY)
					return true;
		}
	}
	return false;
}

static struct group *assemble_plan(struct assembly *assembly, const struct plan *plan,
				   unsigned int variant)
{
	static const enum group_kind kinds[] = {
		[PLAN_LOCAL] = GROUP_LOCAL,	[PLAN_UNBOUND] = GROUP_UNBOUND,
		[PLAN_DROP] = GROUP_DISCARD,	[PLAN_POLICY_INVALID] = GROUP_POLICY_INVALID,
		[PLAN_NO_PATH] = GROUP_NO_PATH, [PLAN_UNREACHABLE] = GROUP_NO_PATH,
	};

	if (plan->verdict != PLAN_FORWARD) {
		struct group *group = take(assembly, sizeof(*group));

		group->kind = kinds[plan->verdict];
		group->vrf = vrf_index(assembly->compiler, plan->vrf);
		return group;
	}
	assembly->entropy_flags =
		variant & TRAFFIC_SLICED ? assembly->compiler->next->settings.spi_mask : 0;
	return plan->list_count == 1 ? assemble_list(assembly, &plan->lists[0])
				     : assemble_lists(assembly, plan);
}

static void add_variants(struct assembly *assembly, struct group *group,
			 const struct group_source *source, unsigned int others)
{
	const struct group **variants = take(assembly, VARIANT_COUNT * sizeof(struct group *));

	for (unsigned int variant = 0; variant < VARIANT_COUNT; variant++)
		variants[variant] =
			others & 1U << variant
				? assemble_plan(assembly, &source->plans[variant], variant)
				: group;
	group->variants = variants;
}

static void *allocate(struct compiler *compiler, size_t size)
{
	void *memory = txn_adopt(compiler_txn(compiler), aligned_alloc(GROUP_ALIGNMENT, size));

	return memory != NULL ? memset(memory, 0, size) : NULL;
}

struct group *group_assemble(struct compiler *compiler, const struct group_source *source)
{
	unsigned int own = marks_variant(&source->marks);
	unsigned int others = source->planned & ~(1U << own);
	const struct plan *plan = &source->plans[own];
	bool pairs_optional = source->labelled && plan_has_pairs(plan);
	size_t size = SLACK_SIZE + (pairs_optional ? plan_size(plan) : 0) +
		      (others != 0 ? aligned(VARIANT_COUNT * sizeof(struct group *)) : 0);

	for (unsigned int variant = 0; variant < VARIANT_COUNT; variant++)
		if (source->planned & 1U << variant)
			size += plan_size(&source->plans[variant]);

	struct assembly assembly = {.compiler = compiler,
				    .labelled = source->labelled,
				    .free = allocate(compiler, size)};

	if (assembly.free == NULL)
		return NULL;

	struct group *group = assemble_plan(&assembly, plan, own);

	group->marks = source->marks;
	if (own != 0)
		group->flags |= GROUP_MARKS;
	if (group_forwards(group) && !pairs_optional)
		group->flags |= GROUP_SWAPS;
	if (others != 0)
		add_variants(&assembly, group, source, others);
	if (pairs_optional) {
		assembly.omits_pairs = true;

		struct group *bare = assemble_plan(&assembly, plan, own);

		bare->variants = group->variants;
		group->without_pairs = bare;
	}
	return group;
}
