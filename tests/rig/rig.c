#include "rig/rig.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/log.h"
#include "dataplane/marking/marking.h"
#include "dataplane/worker/internal.h"
#include "device/eal.h"

#define BUFFERS_HELD 32768
#define CLIFF_SIZE 65536

static struct device_set null_set;
static struct device devices[PORT_MAX];

static void must(int rc, const struct error *err)
{
	if (rc < 0) {
		error_log(err, "rig");
		abort();
	}
}

static void *must_have(void *memory)
{
	if (memory == NULL)
		abort();
	return memory;
}

struct rte_mempool *rig_pool(void)
{
	static const char *const spec = "net_null0,no-rx=1";
	const struct eal_options eal = {.devices = &spec, .device_count = 1, .offline = true};
	const struct device_request request = {.spec = spec, .mtu = 1500};
	const struct device_options options = {.queues = 1, .buffers_held = BUFFERS_HELD};
	struct error err;

	if (null_set.count == 0) {
		must(eal_start(&eal, &err), &err);
		must(devices_open(&null_set, &request, 1, &options, &err), &err);
		for (unsigned int i = 0; i < PORT_MAX; i++) {
			devices[i] = null_set.devices[0];
			devices[i].sends_chains = true;
			devices[i].frame_size_max = UINT16_MAX;
		}
	}
	return null_set.devices[0].pool;
}

const char *rig_json(const char *text)
{
	static struct buffer copy;

	copy.size = 0;
	buffer_append_string(&copy, text);
	for (char *quote = copy.data; (quote = strchr(must_have(quote), '\'')) != NULL;)
		*quote = '"';
	return copy.data;
}

static struct json_span span_of(const char *document)
{
	struct json_span span;
	struct error err;

	must(json_scan(document, strlen(document), &span, &err), &err);
	return span;
}

static void bind_port(void *context, struct key key, const void *entry)
{
	struct rig *rig = context;

	(void)entry;
	rig->ports[rig->port_count] = (struct port_binding){.name = must_have(strdup(key.bytes)),
							    .device = rig->port_count,
							    .mac = {{RIG_MAC}}};
	rig->port_count++;
}

static void record(struct capture_hook *hook, enum capture_point point, unsigned int detail,
		   struct rte_mbuf *const *mbufs, unsigned int count)
{
	struct rig *rig = CONTAINER_OF(hook, struct rig, hook);

	for (unsigned int i = 0; i < count; i++) {
		buffer_printf(&rig->record, "%s ",
			      point == CAPTURE_DROP ? drop_info[detail].name
						    : rig->ports[detail].name);
		for (const struct rte_mbuf *part = mbufs[i]; part != NULL && point == CAPTURE_TX;
		     part = part->next) {
			for (unsigned int at = 0; at < part->data_len; at++) {
				uint8_t byte = rte_pktmbuf_mtod(part, const uint8_t *)[at];
				const char digits[] = {"0123456789abcdef"[byte >> 4],
						       "0123456789abcdef"[byte & 15]};

				buffer_append(&rig->record, digits, sizeof(digits));
			}
		}
		buffer_append_string(&rig->record, "\n");
	}
}

struct rig *rig_open(const char *document, const char *simd)
{
	struct rig *rig = must_have(calloc(1, sizeof(*rig)));
	struct error err;

	rig_pool();
	rig->hook.see = record;
	must(router_create(span_of(document), &rig->router, &err), &err);
	model_visit_sorted(router_model(rig->router), TABLE_PORTS, bind_port, rig);

	const struct worker_options options = {
		.devices = devices, .device_count = rig->port_count, .simd = simd};

	must(router_start(rig->router, rig->ports, rig->port_count, &options, NULL, &err), &err);
	/* Flow-ID colors follow the clock, and two routers are to give the same bytes. */
	marking_set_clock(router_marking(rig->router), NS_PER_SECOND);
	return rig;
}

void rig_close(struct rig *rig)
{
	router_destroy(rig->router);
	for (unsigned int i = 0; i < rig->port_count; i++)
		free((void *)rig->ports[i].name);
	buffer_free(&rig->record);
	free(rig);
}

int rig_change(struct rig *rig, enum edit_kind kind, const char *document, struct error *err)
{
	const struct commit_request change = {
		.edit = {.kind = kind, .source = SOURCE_STATIC, .document = span_of(document)}};
	struct error own;
	int rc = router_apply(rig->router, &change, err != NULL ? err : &own);

	if (err == NULL)
		must(rc, &own);
	router_reclaim(rig->router);
	return rc;
}

struct rte_mbuf *rig_mbuf(const uint8_t *frame, size_t size, size_t segment_size)
{
	struct rte_mbuf *head = NULL;

	do {
		struct rte_mbuf *part = must_have(rte_pktmbuf_alloc(rig_pool()));
		size_t step =
			RTE_MIN(RTE_MIN(size, segment_size), (size_t)rte_pktmbuf_tailroom(part));

		memcpy(rte_pktmbuf_append(part, step), frame, step);
		frame += step;
		size -= step;
		if (head == NULL)
			head = part;
		else
			rte_pktmbuf_chain(head, part);
	} while (size != 0);
	return head;
}

void rig_receive(struct rig *rig, unsigned int port, struct rte_mbuf *const *mbufs,
		 unsigned int count)
{
	struct worker *worker = router_workers(rig->router)->workers[0];
	const struct snapshot *snapshot = router_snapshot(rig->router);

	worker->fw.snapshot = snapshot;
	worker->capture = rig->recording ? &rig->hook : NULL;
	if (count != 0)
		worker_forward(worker, port, FRAME_RECEIVED, mbufs, count);
	if (snapshot->shaping != NULL)
		shaper_poll(snapshot->shaping, &worker->shaper_output, rte_rdtsc());
}

char *rig_dump(const struct rig *rig)
{
	struct buffer text = {0};

	model_dump(router_model(rig->router), NULL, TABLE_COUNT,
		   &(struct json_writer){.out = &text}, NULL);
	return must_have(text.data);
}

static void keep_buffer(void *buffer, void *context)
{
	(void)buffer;
	(void)context;
}

void rig_receive_at_cliff(struct rig *rig, unsigned int port, const uint8_t *frame, size_t size)
{
	static struct rte_mbuf_ext_shared_info sharing = {.free_cb = keep_buffer};
	static uint8_t *cliff;
	struct rte_mbuf *mbuf = must_have(rte_pktmbuf_alloc(rig_pool()));

	if (cliff == NULL) {
		uint8_t *area =
			mmap(NULL, 2 * CLIFF_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

		if (area == MAP_FAILED || mprotect(area, CLIFF_SIZE, PROT_READ | PROT_WRITE) < 0)
			abort();
		cliff = area + CLIFF_SIZE;
	}
	rte_mbuf_ext_refcnt_set(&sharing, 1);
	rte_pktmbuf_attach_extbuf(mbuf, cliff - size - RTE_PKTMBUF_HEADROOM, 0,
				  size + RTE_PKTMBUF_HEADROOM, &sharing);
	rte_pktmbuf_reset_headroom(mbuf);
	memcpy(rte_pktmbuf_append(mbuf, size), frame, size);
	rig_receive(rig, port, &mbuf, 1);
}
