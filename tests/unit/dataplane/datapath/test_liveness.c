/* Faults take next hops out of use with no new snapshot, and move no flow that they do not touch.
 */
#include "unit/unit.h"

#include <string.h>

#include "dataplane/datapath/forwarder.h"
#include "rig/frame.h"
#include "rig/rig.h"

#define FLOWS BURST_MAX
#define NARROW 100
#define WIDE 200

/* Both labels have primary paths by a, b and c, and a backup by d. One has too many for a
 * shortlist. */
static const char document[] =
	"{" RIG_PORT_AND_NEXTHOPS ",'labels':{"
	"'100':{'paths':[{'via':'a','out':[16]},{'via':'b','out':[16],'weight':2},"
	"{'via':'c','out':[16]},{'via':'d','out':[16],'backup':true}]},"
	"'200':{'paths':[{'via':'a','out':[16]},{'via':'a','out':[17]},{'via':'b','out':[16]},"
	"{'via':'b','out':[17]},{'via':'c','out':[16]},{'via':'d','out':[16],'backup':true}]}}}";

/* For each flow, the name of its next hop; or for a dropped one, the first letter of the reason. */
struct ways {
	char of[FLOWS + 1];
};

static struct ways forward(struct rig *rig, uint32_t label)
{
	struct rte_mbuf *mbufs[FLOWS];
	struct ways ways = {0};
	uint8_t frame[128];

	for (uint32_t i = 0; i < FLOWS; i++) {
		const struct frame_spec spec = {
			.depth = 3, .labels = (uint32_t[]){label, 7, 1000 + i}, .src = 1, .dst = 2};

		mbufs[i] = rig_mbuf(frame, frame_build(frame, &spec), sizeof(frame));
	}
	rig->recording = true;
	rig->record.size = 0;
	rig_receive(rig, 0, mbufs, FLOWS);

	const char *line = rig->record.data;

	for (size_t i = 0; i < FLOWS; i++, line = strchr(line, '\n') + 1)
		ways.of[i] = line[line[0] == 'p' ? strlen("p 02000000000") : 0];
	return ways;
}

static void set_fault(struct rig *rig, const char *names, enum nexthop_fault fault, bool present)
{
	const struct snapshot *snapshot = router_snapshot(rig->router);

	for (uint32_t id = 1; id < snapshot->adjacencies->size; id++) {
		const struct adjacency *adjacency = snapshot->adjacencies->items[id];

		if (adjacency != NULL && strchr(names, 'a' + adjacency->header[5] - 0xa) != NULL)
			liveness_set(&snapshot->liveness, id, fault, present);
	}
}

static void assert_uses(struct ways ways, const char *names)
{
	assert_int_equal(strspn(ways.of, names), FLOWS);
	for (; *names != '\0'; names++)
		assert_non_null(strchr(ways.of, *names));
}

static void fail_one_after_another(struct rig *rig, uint32_t label)
{
	const struct ways before = forward(rig, label);

	assert_uses(before, "abc");
	set_fault(rig, "a", FAULT_LINK_DOWN, true);

	const struct ways after = forward(rig, label);

	assert_uses(after, "bc");
	for (size_t i = 0; i < FLOWS; i++)
		assert_true(before.of[i] == 'a' || after.of[i] == before.of[i]);
	set_fault(rig, "bc", FAULT_SILENT, true);
	assert_uses(forward(rig, label), "d");

	/* With nothing else left, the silent ones are tried; one that is down never is. */
	set_fault(rig, "d", FAULT_BFD_DOWN, true);
	assert_string_equal(forward(rig, label).of, after.of);
	set_fault(rig, "bc", FAULT_BFD_DOWN, true);
	assert_uses(forward(rig, label), "n");
	assert_memory_equal(rig->record.data, "no_path", strlen("no_path"));

	set_fault(rig, "abcd", FAULT_ALL, false);
	assert_string_equal(forward(rig, label).of, before.of);
}

TEST(traffic_goes_through_the_tiers_and_comes_back)
{
	for (const struct pipeline *each = pipelines_available(); each->name != NULL; each++) {
		struct rig *rig = rig_open(rig_json(document), each->name);

		fail_one_after_another(rig, NARROW);
		fail_one_after_another(rig, WIDE);
		rig_close(rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(traffic_goes_through_the_tiers_and_comes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
