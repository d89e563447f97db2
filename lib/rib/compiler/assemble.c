/* From plans to groups: every header is laid out here, so that a packet only copies it. */
#include <endian.h>
#include <sys/param.h>

#include "rib/compiler/internal.h"

/* RFC 3443 section 3.6: what a pushed label gets in the pipe models. */
#define PIPE_TTL 255

struct assembly {
	struct compiler *compiler;
	bool labelled;
	uint8_t *free;
};

static size_t aligned(size_t size)
{
	return roundup(size, _Alignof(struct rewrite));
}

static size_t rewrite_size(const struct stack *stack)
{
	return sizeof(struct rewrite) +
	       howmany(stack->depth, CHUNK_ENTRIES) * sizeof(struct stack_chunk);
}

static size_t group_size(size_t members)
{
	return aligned(sizeof(struct group) + members * sizeof(void *));
}

static size_t plan_size(const struct plan *plan)
{
	if (plan->verdict != PLAN_FORWARD)
		return group_size(0);

	size_t size = plan->list_count > 1 ? group_size(plan->list_count) : 0;

	for (size_t i = 0; i < plan->list_count; i++) {
		size += group_size(plan->lists[i].path_count);
		for (size_t j = 0; j < plan->lists[i].path_count; j++)
			size += rewrite_size(&plan->lists[i].paths[j].stack);
	}
	return size;
}

static void *take(struct assembly *assembly, size_t size)
{
	assembly->free += size;
	return assembly->free - size;
}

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
	struct stack_chunk *chunk = &rewrite->chunks[height / CHUNK_ENTRIES];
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
			 const struct stack *stack, uint8_t entropy_flags)
{
	unsigned int ttl_from = first_with_ttl(assembly, stack);

	rewrite->stack_size = stack->depth * LSE_SIZE;
	for (unsigned int i = 0; i < stack->depth; i++) {
		enum stack_role role = stack->entries[i].role;
		uint32_t label = fixed_label(&stack->entries[i]) << LSE_LABEL_SHIFT;
		unsigned int height = stack->depth - 1 - i;

		if (role == ROLE_ENTROPY) {
			/* RFC 6790 section 4.2: its TTL is 0, unless slicing puts a flag there. */
			rewrite->entropy_at |= 1U << height;
			set_entry(rewrite, height, entropy_flags, LSE_LABEL_MASK);
		} else if (role == ROLE_TRANSPORT_FLOW || role == ROLE_SERVICE_FLOW) {
			rewrite->flow_id_at[role == ROLE_SERVICE_FLOW] |= 1U << height;
			set_entry(rewrite, height, 0, 0);
		} else if (i >= ttl_from) {
			set_entry(rewrite, height, label, LSE_TC_MASK | LSE_TTL_MASK);
		} else {
			set_entry(rewrite, height, label | PIPE_TTL, LSE_TC_MASK);
		}
		if (role == ROLE_SERVICE_LABEL)
			rewrite->service_label_at = 1U << height;
	}
}

static struct rewrite *assemble_path(struct assembly *assembly, const struct plan_path *path,
				     uint8_t entropy_flags)
{
	struct compiler *compiler = assembly->compiler;
	struct rewrite *rewrite = take(assembly, rewrite_size(&path->stack));
	/* The list's selector has made the cell, and keeps it. */
	const struct cell *adjacency =
		cell_find(&compiler->graph, CELL_ADJACENCY, KEY_OF_NAME(path->choice.via));

	rewrite->adjacency = adjacency != NULL ? adjacency->id : 0;
	rewrite->counter = path_counter_read(compiler, path->id);
	encode_stack(assembly, rewrite, &path->stack, entropy_flags);
	return rewrite;
}

static struct group *start_group(struct assembly *assembly, enum group_kind kind,
				 const struct path_choice *choices, size_t count)
{
	struct group *group = take(assembly, group_size(count));
	const struct cell *selector =
		count != 0 ? selector_read(assembly->compiler, choices, count) : NULL;

	group->kind = kind;
	group->selector = selector != NULL ? selector->id : 0;
	return group;
}

static struct group *assemble_list(struct assembly *assembly, const struct plan_list *list,
				   uint8_t entropy_flags)
{
	struct path_choice choices[GROUP_MEMBERS_MAX];

	for (size_t i = 0; i < list->path_count; i++)
		choices[i] = list->paths[i].choice;

	struct group *group = start_group(assembly, GROUP_PATHS, choices, list->path_count);

	for (size_t i = 0; i < list->path_count; i++)
		group->members[i] = assemble_path(assembly, &list->paths[i], entropy_flags);
	return group;
}

static struct group *assemble_plan(struct assembly *assembly, const struct plan *plan,
				   unsigned int variant)
{
	static const enum group_kind kinds[] = {
		[PLAN_LOCAL] = GROUP_LOCAL,	[PLAN_UNBOUND] = GROUP_UNBOUND,
		[PLAN_DROP] = GROUP_DISCARD,	[PLAN_POLICY_INVALID] = GROUP_POLICY_INVALID,
		[PLAN_NO_PATH] = GROUP_NO_PATH, [PLAN_UNREACHABLE] = GROUP_NO_PATH,
	};
	uint8_t flags = variant & TRAFFIC_SLICED ? assembly->compiler->next->settings.spi_mask : 0;
	struct path_choice choices[GROUP_MEMBERS_MAX];

	if (plan->verdict != PLAN_FORWARD) {
		struct group *group = start_group(assembly, kinds[plan->verdict], NULL, 0);

		group->vrf = vrf_index(assembly->compiler, plan->vrf);
		return group;
	}
	if (plan->list_count == 1)
		return assemble_list(assembly, &plan->lists[0], flags);
	for (size_t i = 0; i < plan->list_count; i++)
		choices[i] =
			(struct path_choice){"", plan->lists[i].key, plan->lists[i].weight, false};

	struct group *group = start_group(assembly, GROUP_LISTS, choices, plan->list_count);

	for (size_t i = 0; i < plan->list_count; i++)
		group->members[i] = assemble_list(assembly, &plan->lists[i], flags);
	return group;
}

struct group *group_assemble(struct compiler *compiler, const struct group_source *source)
{
	unsigned int own = marks_variant(&source->marks);
	unsigned int others = source->planned & ~(1U << own);
	size_t table_size = others != 0 ? VARIANT_COUNT * sizeof(struct group *) : 0;
	size_t size = table_size;

	for (unsigned int variant = 0; variant < VARIANT_COUNT; variant++)
		if (source->planned & 1U << variant)
			size += plan_size(&source->plans[variant]);

	struct assembly assembly = {compiler, source->labelled,
				    txn_alloc(compiler_txn(compiler), size)};

	if (assembly.free == NULL)
		return NULL;

	struct group *group = assemble_plan(&assembly, &source->plans[own], own);

	group->marks = source->marks;
	if (others == 0)
		return group;

	const struct group **variants = take(&assembly, table_size);

	for (unsigned int variant = 0; variant < VARIANT_COUNT; variant++)
		variants[variant] =
			others & 1U << variant
				? assemble_plan(&assembly, &source->plans[variant], variant)
				: group;
	group->variants = variants;
	return group;
}
