#include "device/pool.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_mbuf.h>

#include "base/util.h"

unsigned int pool_cached_max(unsigned int cache)
{
	return (rte_lcore_count() + 1) * cache * 2;
}

static void unmap(struct rte_mempool_memhdr *chunk, void *mapping)
{
	munmap(mapping, chunk->len + HUGE_PAGE_SIZE);
}

/* EAL's own --no-huge memory is shared, and Linux seldom gives that transparent huge pages. */
static int populate_from_private_memory(struct rte_mempool *pool, bool dense)
{
	size_t object_size = pool->header_size + pool->elt_size + pool->trailer_size;
	size_t size = RTE_ALIGN_CEIL(object_size * (pool->size + 1), HUGE_PAGE_SIZE);
	char *mapping = mmap(NULL, size + HUGE_PAGE_SIZE, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (mapping == MAP_FAILED)
		return -errno;

	char *start = RTE_PTR_ALIGN_CEIL(mapping, HUGE_PAGE_SIZE);

	/* Most of a jumbo buffer is never touched, and on small pages that part costs no memory. */
	madvise(start, size, dense ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);

	int status = rte_mempool_populate_iova(pool, start, RTE_BAD_IOVA, size, unmap, mapping);

	if (status > 0)
		return 0;
	munmap(mapping, size + HUGE_PAGE_SIZE);
	return -ENOMEM;
}

static struct rte_mempool *create_private(const char *name, const struct pool_request *request,
					  unsigned int cache, uint16_t room)
{
	struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = room};
	struct rte_mempool *pool = rte_mempool_create_empty(
		name, request->count, sizeof(struct rte_mbuf) + room, cache, sizeof(layout),
		SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG);

	if (pool == NULL)
		return NULL;
	rte_pktmbuf_pool_init(pool, &layout);
	if (rte_mempool_set_ops_byname(pool, "ring_mp_mc", NULL) < 0 ||
	    populate_from_private_memory(pool, room <= RTE_MBUF_DEFAULT_BUF_SIZE) < 0) {
		rte_mempool_free(pool);
		return NULL;
	}
	rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
	return pool;
}

static struct rte_mempool *create_in_heap(const char *name, const struct pool_request *request,
					  unsigned int cache, uint16_t room)
{
	struct rte_mempool *pool =
		rte_pktmbuf_pool_create(name, request->count, cache, 0, room, request->node);

	/* Memory on another node is slower, but better than none. */
	if (pool == NULL)
		pool = rte_pktmbuf_pool_create(name, request->count, cache, 0, room, SOCKET_ID_ANY);
	return pool;
}

int pool_create(const struct pool_request *request, struct rte_mempool **pool, struct error *err)
{
	uint16_t room =
		RTE_MIN(request->buffer_size + RTE_PKTMBUF_HEADROOM, (unsigned int)UINT16_MAX);
	unsigned int cache = RTE_MIN(request->cache, request->count / pool_cached_max(1));
	char name[RTE_MEMPOOL_NAMESIZE];

	snprintf(name, sizeof(name), "packets%u", request->node);
	if (rte_eal_has_hugepages() || request->in_eal_memory)
		*pool = create_in_heap(name, request, cache, room);
	else
		*pool = create_private(name, request, cache, room);
	if (*pool != NULL)
		return 0;
	return error_set(err, -ENOMEM, "no memory for %u packet buffers (%zu MB); %s",
			 request->count, (request->count * (room + sizeof(struct rte_mbuf))) >> 20,
			 rte_eal_has_hugepages() ? "reserve more hugepages"
						 : "raise the EAL option -m, or free some memory");
}
