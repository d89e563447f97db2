/*
 * The shaper's work on the workers. A frame leaves when its queue has enough credit, in bytes.
 *
 * A queue draws credit from its slice's token bucket. If the bucket is empty, the queue reserves
 * the next free time in it and sets a timer. A slice that may borrow can also draw from the port's
 * bucket. Every frame that leaves the port is charged to that bucket, so it has tokens left only
 * while the port has capacity to spare.
 */
#include "dataplane/shaper/shaping.h"

/* However low its rate, a queue may queue this many frames. */
#define QUEUE_FRAMES_MIN 512

/* How much faster than frames arrive the queues may empty, so that a device can keep up. */
#define POLL_FRAMES 32

/* What every step of one call needs. */
struct pass {
	const struct shaping *shaping;
	const struct shaper_output *out;
	struct scheduler *scheduler;
	uint64_t now;
	uint32_t allowance; /* frames that may still leave the queues */
};

static unsigned int take_port(uint64_t *ports)
{
	unsigned int port = rte_bsf64(*ports);

	*ports &= *ports - 1;
	return port;
}

/* --- Sending --- */

static void send_staged(const struct pass *pass, unsigned int port)
{
	struct outlet *outlet = &pass->scheduler->outlets[port];

	pass->out->send(pass->out->context, port, outlet->staged, outlet->staged_count);
	outlet->staged_count = 0;
}

static inline void stage(const struct pass *pass, unsigned int slid, unsigned int port,
			 struct rte_mbuf *mbuf)
{
	struct traffic *sent = shaping_sent(pass->shaping, slid, port, pass->out->worker);
	struct outlet *outlet = &pass->scheduler->outlets[port];

	sent->packets++;
	sent->bytes += mbuf->pkt_len;
	if (outlet->staged_count == STAGED_MAX)
		send_staged(pass, port);
	outlet->staged[outlet->staged_count++] = mbuf;
	pass->scheduler->staged_ports |= RTE_BIT64(port);
}

static void pass_end(const struct pass *pass)
{
	while (pass->scheduler->staged_ports != 0)
		send_staged(pass, take_port(&pass->scheduler->staged_ports));
}

static struct rte_mbuf *dequeue(const struct pass *pass, struct slice_queue *queue, unsigned int tc)
{
	struct rte_mbuf *mbuf = slice_queue_pop(queue, tc);

	pass->scheduler->buffers -= mbuf->nb_segs;
	pass->out->counters->queued--;
	return mbuf;
}

static void send_paid_frames(struct pass *pass, struct slice_queue *queue)
{
	for (; queue->frames > 0 && pass->allowance > 0; pass->allowance--) {
		if (queue->credit < slice_queue_next_size(queue))
			return;
		queue->credit -= slice_queue_next_size(queue);
		stage(pass, queue->slid, queue->port,
		      dequeue(pass, queue, slice_queue_top_class(queue)));
	}
}

/* --- Priority among workers --- */

/* A TC's counter within a bucket's `waiting`. */
#define WAITING_COUNTER_BITS 8

static uint64_t waiting_unit(unsigned int tc)
{
	return RTE_BIT64(WAITING_COUNTER_BITS * tc);
}

/* Whether any counter above that of `tc` is not zero. */
static bool higher_class_waits(uint64_t waiting, unsigned int tc)
{
	return tc + 1 < TC_COUNT && waiting >= waiting_unit(tc + 1);
}

/* Tell the other workers the highest TC that waits in this queue. */
static void announce(struct slice_queue *queue)
{
	uint64_t part = queue->frames > 0 ? waiting_unit(slice_queue_top_class(queue)) : 0;

	if (part == queue->announced || queue->bucket == NULL)
		return;
	atomic_fetch_add_explicit(&queue->bucket->waiting, part - queue->announced,
				  memory_order_relaxed);
	queue->announced = part;
}

/* Give way to a higher TC at another worker, unless that worker lets the rate go unused. */
static bool must_yield(const struct slice_queue *queue, unsigned int tc, uint64_t now)
{
	const struct bucket *bucket = queue->bucket;
	uint64_t others =
		atomic_load_explicit(&bucket->waiting, memory_order_relaxed) - queue->announced;

	return higher_class_waits(others, tc) &&
	       bucket_booked_until(bucket) + bucket->depth_cycles / 2 > now;
}

/* --- Credit --- */

static uint64_t draw_size(const struct slice_queue *queue, uint32_t frame_size)
{
	return RTE_MAX(frame_size - queue->credit, queue->bucket->quantum_bytes);
}

/* How far ahead a loan may be reserved: long enough for each worker to get a turn. */
static uint64_t loan_horizon(const struct pass *pass, const struct bucket *capacity)
{
	return 2 * pass->shaping->shaper->worker_count * capacity->quantum_bytes *
	       capacity->cycles_per_byte;
}

static bool borrow(const struct pass *pass, struct slice_queue *queue)
{
	struct bucket *capacity = pass->shaping->capacities[queue->port];
	struct outlet *outlet = &pass->scheduler->outlets[queue->port];

	if (outlet->loan_due == 0) {
		uint64_t latest = pass->now + loan_horizon(pass, capacity);
		uint64_t turn = bucket_book(capacity, capacity->quantum_bytes, pass->now, latest);

		if (turn > latest)
			return false;
		outlet->loan_due = turn;
		atomic_fetch_add_explicit(&capacity->lent_bytes, capacity->quantum_bytes,
					  memory_order_relaxed);
	}
	if (outlet->loan_due > pass->now)
		return false;
	outlet->loan_due = 0;
	queue->credit += capacity->quantum_bytes;
	queue->borrowed_bytes += capacity->quantum_bytes;
	return true;
}

/* Get the credit for a frame that finds its queue empty, if that takes no waiting. */
static bool pay_at_once(const struct pass *pass, struct slice_queue *queue, unsigned int tc,
			uint32_t size)
{
	uint64_t bytes = draw_size(queue, size);

	if (!must_yield(queue, tc, pass->now) && bucket_take(queue->bucket, bytes, pass->now)) {
		queue->credit += bytes;
		return true;
	}
	if (!queue->may_borrow || pass->scheduler->outlets[queue->port].first_borrower != NULL)
		return false;
	while (queue->credit < size)
		if (!borrow(pass, queue))
			return false;
	return true;
}

static void await_loan(const struct pass *pass, struct slice_queue *queue)
{
	struct outlet *outlet = &pass->scheduler->outlets[queue->port];

	if (!queue->may_borrow || queue->awaits_loan || queue->frames == 0)
		return;
	queue->awaits_loan = true;
	queue->next_borrower = NULL;
	if (outlet->first_borrower == NULL)
		outlet->first_borrower = queue;
	else
		outlet->last_borrower->next_borrower = queue;
	outlet->last_borrower = queue;
}

/* Set the timer of a queue that has frames, to when it will have the credit for the next. */
static void await_turn(const struct pass *pass, struct slice_queue *queue)
{
	struct bucket *bucket = queue->bucket;
	uint64_t due = pass->now;

	if (queue->credit < slice_queue_next_size(queue)) {
		if (must_yield(queue, slice_queue_top_class(queue), pass->now)) {
			due = RTE_MAX(bucket_booked_until(bucket), pass->now + 1);
		} else {
			queue->booked = draw_size(queue, slice_queue_next_size(queue));
			due = bucket_book(bucket, queue->booked, pass->now, UINT64_MAX);
		}
	}
	slice_queue_timer_start(&pass->scheduler->timers, queue, due);
}

static void serve_timers(struct pass *pass)
{
	struct slice_queue **timers = &pass->scheduler->timers;

	while (*timers != NULL && (*timers)->due <= pass->now && pass->allowance > 0) {
		struct slice_queue *queue = slice_queue_timer_take_first(timers);

		queue->credit += queue->booked;
		queue->booked = 0;
		send_paid_frames(pass, queue);
		announce(queue);
		if (queue->frames > 0)
			await_turn(pass, queue);
	}
}

/*
 * Returns how many of the `bytes` just sent were not covered by loans. One worker may borrow for a
 * frame that another sends, so all loans of a port are kept in one sum. The device may refuse the
 * frame, so that sum is capped, or loans that were never used would pile up.
 */
static uint64_t settle_loans(struct bucket *capacity, uint64_t bytes)
{
	uint64_t lent = atomic_load_explicit(&capacity->lent_bytes, memory_order_relaxed);
	uint64_t left;

	do {
		left = lent > bytes ? RTE_MIN(lent - bytes, capacity->queue_bytes + UINT16_MAX) : 0;
	} while (left != lent && !atomic_compare_exchange_weak(&capacity->lent_bytes, &lent, left));
	return lent < bytes ? bytes - lent : 0;
}

/* Charge the port's bucket for what was sent without a loan: unsliced and guaranteed traffic. */
static void charge_port(const struct pass *pass, unsigned int port)
{
	struct bucket *capacity = pass->shaping->capacities[port];
	struct outlet *outlet = &pass->scheduler->outlets[port];
	uint64_t bytes = pass->out->counters->tx[port].bytes - outlet->charged_bytes;

	if (bytes < capacity->quantum_bytes)
		return;
	/* An overloaded port runs up enough debt to stop all loans, and no more. */
	bucket_book(capacity, settle_loans(capacity, bytes), pass->now,
		    pass->now + 2 * loan_horizon(pass, capacity) + capacity->depth_cycles);
	outlet->charged_bytes += bytes;
}

/* Deficit round robin, so that borrowers share the spare capacity equally. */
static void serve_borrowers(struct pass *pass, struct outlet *outlet)
{
	while (outlet->first_borrower != NULL && pass->allowance > 0) {
		struct slice_queue *queue = outlet->first_borrower;

		if (queue->frames > 0 && queue->credit < slice_queue_next_size(queue) &&
		    !borrow(pass, queue))
			return;
		outlet->first_borrower = queue->next_borrower;
		queue->awaits_loan = false;
		send_paid_frames(pass, queue);
		announce(queue);
		await_loan(pass, queue);
	}
}

/* --- Changes --- */

/* Move a queue to the current rates. Its old bucket may be freed, and a new rate voids its credit.
 */
static void queue_update(const struct pass *pass, struct slice_queue *queue)
{
	const struct shaping *shaping = pass->shaping;
	const struct pipe *pipe =
		&shaping->pipes[shaping_pipe_index(shaping, queue->slid, queue->port)];
	uint64_t serial = pipe->bucket != NULL ? pipe->bucket->serial : UINT64_MAX;

	queue->generation = shaping->generation;
	queue->bucket = pipe->bucket;
	queue->may_borrow = pipe->borrow;
	if (queue->bucket_serial == serial)
		return;
	queue->bucket_serial = serial;
	queue->credit = pipe->bucket != NULL ? 0 : UINT64_MAX;
	queue->announced = 0;
	queue->booked = 0;
	queue->due = pass->now;
}

static void enter_generation(const struct pass *pass)
{
	struct scheduler *scheduler = pass->scheduler;
	struct slice_queue *waiting = scheduler->timers;

	for (unsigned int port = 0; port < pass->shaping->port_count; port++) {
		struct outlet *outlet = &scheduler->outlets[port];

		for (struct slice_queue *queue = outlet->first_borrower; queue;
		     queue = queue->next_borrower)
			queue->awaits_loan = false;
		outlet->first_borrower = NULL;
		outlet->loan_due = 0;
		if ((scheduler->lending_ports & RTE_BIT64(port)) == 0)
			outlet->charged_bytes = pass->out->counters->tx[port].bytes;
	}
	scheduler->generation = pass->shaping->generation;
	scheduler->lending_ports = pass->shaping->lending_ports;
	scheduler->timers = NULL;
	while (waiting != NULL) {
		struct slice_queue *queue = slice_queue_timer_take_first(&waiting);

		queue_update(pass, queue);
		slice_queue_timer_start(&scheduler->timers, queue, queue->due);
		await_loan(pass, queue);
	}
}

static inline struct pass pass_begin(const struct shaping *shaping, const struct shaper_output *out,
				     uint64_t now)
{
	struct pass pass = {.shaping = shaping,
			    .out = out,
			    .scheduler = &shaping->shaper->schedulers[out->worker],
			    .now = now};

	if (unlikely(pass.scheduler->generation != shaping->generation))
		enter_generation(&pass);
	return pass;
}

/* --- Queueing --- */

/* Half of a worker's buffers are reserved in equal parts; the queues compete for the rest. */
static bool has_room(const struct pass *pass, const struct slice_queue *queue,
		     const struct rte_mbuf *mbuf)
{
	uint32_t buffers_max = pass->shaping->shaper->buffers_max;
	uint32_t all_buffers = pass->scheduler->buffers + mbuf->nb_segs;

	if (queue->frames >= QUEUE_FRAMES_MIN && queue->bucket != NULL &&
	    queue->bytes >= queue->bucket->queue_bytes)
		return false;
	if (queue->buffers < pass->shaping->queue_share || queue->frames == 0)
		return all_buffers <= buffers_max;
	return all_buffers + queue->buffers <= buffers_max / 2;
}

static void drop(const struct pass *pass, struct slice_queue *queue, struct rte_mbuf *mbuf)
{
	queue->dropped.packets++;
	queue->dropped.bytes += mbuf->pkt_len;
	pass->out->drop(pass->out->context, mbuf, DROP_SLICE_QUEUE_FULL);
}

/* In a full queue, a frame takes the place of frames of a lower TC. */
static bool make_room(const struct pass *pass, struct slice_queue *queue,
		      const struct sliced_packet *packet)
{
	if (has_room(pass, queue, packet->mbuf))
		return true;
	for (uint32_t before = queue->buffers; before - queue->buffers < packet->mbuf->nb_segs;) {
		if (queue->frames == 0 || slice_queue_bottom_class(queue) >= packet->tc)
			return false;
		drop(pass, queue, dequeue(pass, queue, slice_queue_bottom_class(queue)));
	}
	return true;
}

static void hold(const struct pass *pass, struct slice_queue *queue,
		 const struct sliced_packet *packet)
{
	if (!make_room(pass, queue, packet)) {
		drop(pass, queue, packet->mbuf);
		return;
	}
	slice_queue_push(queue, packet->tc, packet->mbuf);
	pass->scheduler->buffers += packet->mbuf->nb_segs;
	pass->scheduler->arrivals++;
	pass->out->counters->queued++;
	announce(queue);
	await_loan(pass, queue);
	if (!queue->has_timer)
		await_turn(pass, queue);
}

static inline bool may_pass(const struct pass *pass, struct slice_queue *queue,
			    const struct sliced_packet *packet)
{
	uint32_t size = packet->mbuf->pkt_len;

	if (unlikely(queue->generation != pass->shaping->generation))
		queue_update(pass, queue);
	if (queue->frames > 0 ||
	    (queue->credit < size && !pay_at_once(pass, queue, packet->tc, size)))
		return false;
	queue->credit -= size;
	return true;
}

void shaper_enqueue(const struct shaping *shaping, const struct shaper_output *out,
		    const struct sliced_packet *packets, unsigned int count, uint64_t now)
{
	struct pass pass = pass_begin(shaping, out, now);

	for (const struct sliced_packet *packet = packets; packet < packets + count; packet++) {
		size_t pipe = shaping_pipe_index(shaping, packet->slid, packet->port);
		struct slice_queue *queues = shaping->pipes[pipe].queues;

		if (queues == NULL || may_pass(&pass, &queues[out->worker], packet))
			stage(&pass, packet->slid, packet->port, packet->mbuf);
		else
			hold(&pass, &queues[out->worker], packet);
	}
	pass_end(&pass);
}

bool shaper_poll(const struct shaping *shaping, const struct shaper_output *out, uint64_t now)
{
	struct pass pass = pass_begin(shaping, out, now);

	pass.allowance = POLL_FRAMES + pass.scheduler->arrivals;
	pass.scheduler->arrivals = 0;
	serve_timers(&pass);
	for (uint64_t ports = shaping->lending_ports; ports != 0;) {
		unsigned int port = take_port(&ports);

		charge_port(&pass, port);
		serve_borrowers(&pass, &pass.scheduler->outlets[port]);
	}
	pass_end(&pass);
	return pass.scheduler->buffers > 0;
}

void shaper_flush(const struct shaping *shaping, const struct shaper_output *out)
{
	struct pass pass = pass_begin(shaping, out, 0);

	while (pass.scheduler->timers != NULL) {
		struct slice_queue *queue = slice_queue_timer_take_first(&pass.scheduler->timers);

		while (queue->frames > 0)
			stage(&pass, queue->slid, queue->port,
			      dequeue(&pass, queue, slice_queue_top_class(queue)));
		announce(queue);
	}
	pass_end(&pass);
}
