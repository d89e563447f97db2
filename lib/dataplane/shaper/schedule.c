/*
 * The workers' side. A frame leaves when its lane has the credit for it. Credit comes from the
 * slice's bucket, where waiting workers book their turns one behind the other, or as a loan from
 * the port's bucket, which every frame that leaves the port drains.
 */
#include "dataplane/shaper/shaping.h"

/* However low its rate, a lane may queue this many frames. */
#define LANE_FRAMES_MIN 512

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

static struct rte_mbuf *dequeue(const struct pass *pass, struct lane *lane, unsigned int tc)
{
	struct rte_mbuf *mbuf = lane_pop(lane, tc);

	pass->scheduler->buffers -= mbuf->nb_segs;
	pass->out->counters->queued--;
	return mbuf;
}

static void send_paid_frames(struct pass *pass, struct lane *lane)
{
	for (; lane->frames > 0 && pass->allowance > 0; pass->allowance--) {
		if (lane->credit < lane_next_size(lane))
			return;
		lane->credit -= lane_next_size(lane);
		stage(pass, lane->slid, lane->port, dequeue(pass, lane, lane_top_class(lane)));
	}
}

/* --- Priority among workers --- */

static void announce(struct lane *lane)
{
	uint64_t part = lane->frames > 0 ? RTE_BIT64(8 * lane_top_class(lane)) : 0;

	if (part == lane->announced || lane->bucket == NULL)
		return;
	atomic_fetch_add_explicit(&lane->bucket->waiting, part - lane->announced,
				  memory_order_relaxed);
	lane->announced = part;
}

/* Give way to a higher TC at another worker, unless that worker lets the rate go unused. */
static bool must_yield(const struct lane *lane, unsigned int tc, uint64_t now)
{
	const struct bucket *bucket = lane->bucket;
	uint64_t others =
		atomic_load_explicit(&bucket->waiting, memory_order_relaxed) - lane->announced;

	return others >> 8 * tc >> 8 != 0 &&
	       bucket_booked_until(bucket) + bucket->depth_cycles / 2 > now;
}

/* --- Credit --- */

static uint64_t draw_size(const struct lane *lane, uint32_t frame_size)
{
	return RTE_MAX(frame_size - lane->credit, lane->bucket->quantum_bytes);
}

/* How far ahead a loan may be booked: far enough for all workers to line up. */
static uint64_t loan_horizon(const struct pass *pass, const struct bucket *capacity)
{
	return 2 * pass->shaping->shaper->worker_count * capacity->quantum_bytes *
	       capacity->cycles_per_byte;
}

static bool borrow(const struct pass *pass, struct lane *lane)
{
	struct bucket *capacity = pass->shaping->capacities[lane->port];
	struct outlet *outlet = &pass->scheduler->outlets[lane->port];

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
	lane->credit += capacity->quantum_bytes;
	lane->borrowed_bytes += capacity->quantum_bytes;
	return true;
}

/* Get the credit for a frame that finds its lane empty, if that takes no waiting. */
static bool pay_at_once(const struct pass *pass, struct lane *lane, unsigned int tc, uint32_t size)
{
	uint64_t bytes = draw_size(lane, size);

	if (!must_yield(lane, tc, pass->now) && bucket_take(lane->bucket, bytes, pass->now)) {
		lane->credit += bytes;
		return true;
	}
	if (!lane->may_borrow || pass->scheduler->outlets[lane->port].first_borrower != NULL)
		return false;
	while (lane->credit < size)
		if (!borrow(pass, lane))
			return false;
	return true;
}

static void await_loan(const struct pass *pass, struct lane *lane)
{
	struct outlet *outlet = &pass->scheduler->outlets[lane->port];

	if (!lane->may_borrow || lane->awaits_loan || lane->frames == 0)
		return;
	lane->awaits_loan = true;
	lane->next_borrower = NULL;
	if (outlet->first_borrower == NULL)
		outlet->first_borrower = lane;
	else
		outlet->last_borrower->next_borrower = lane;
	outlet->last_borrower = lane;
}

/* For a lane with frames and no timer: find out when it can go on. */
static void await_turn(const struct pass *pass, struct lane *lane)
{
	struct bucket *bucket = lane->bucket;
	uint64_t due = pass->now;

	if (lane->credit < lane_next_size(lane)) {
		if (must_yield(lane, lane_top_class(lane), pass->now)) {
			due = RTE_MAX(bucket_booked_until(bucket), pass->now + 1);
		} else {
			lane->booked = draw_size(lane, lane_next_size(lane));
			due = bucket_book(bucket, lane->booked, pass->now, UINT64_MAX);
		}
	}
	lane_timer_start(&pass->scheduler->timers, lane, due);
}

static void serve_timers(struct pass *pass)
{
	struct lane **timers = &pass->scheduler->timers;

	while (*timers != NULL && (*timers)->due <= pass->now && pass->allowance > 0) {
		struct lane *lane = lane_timer_take_first(timers);

		lane->credit += lane->booked;
		lane->booked = 0;
		send_paid_frames(pass, lane);
		announce(lane);
		if (lane->frames > 0)
			await_turn(pass, lane);
	}
}

/*
 * The part of `bytes` that loans have not paid for. A frame may leave through another worker than
 * the one that borrowed for it, or never, if the device refuses it; so loans are pooled, and lapse.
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

/* Tell the port's bucket of all that has left without a loan: unsliced and guaranteed traffic. */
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
		struct lane *lane = outlet->first_borrower;

		if (lane->frames > 0 && lane->credit < lane_next_size(lane) && !borrow(pass, lane))
			return;
		outlet->first_borrower = lane->next_borrower;
		lane->awaits_loan = false;
		send_paid_frames(pass, lane);
		announce(lane);
		await_loan(pass, lane);
	}
}

/* --- Changes --- */

/* The bucket that the lane knew may be freed by now. Credit lasts only as long as its rate. */
static void lane_update(const struct pass *pass, struct lane *lane)
{
	const struct shaping *shaping = pass->shaping;
	const struct pipe *pipe =
		&shaping->pipes[shaping_pipe_index(shaping, lane->slid, lane->port)];
	uint64_t serial = pipe->bucket != NULL ? pipe->bucket->serial : UINT64_MAX;

	lane->generation = shaping->generation;
	lane->bucket = pipe->bucket;
	lane->may_borrow = pipe->borrow;
	if (lane->bucket_serial == serial)
		return;
	lane->bucket_serial = serial;
	lane->credit = pipe->bucket != NULL ? 0 : UINT64_MAX;
	lane->announced = 0;
	lane->booked = 0;
	lane->due = pass->now;
}

static void enter_generation(const struct pass *pass)
{
	struct scheduler *scheduler = pass->scheduler;
	struct lane *waiting = scheduler->timers;

	for (unsigned int port = 0; port < pass->shaping->port_count; port++) {
		struct outlet *outlet = &scheduler->outlets[port];

		for (struct lane *lane = outlet->first_borrower; lane; lane = lane->next_borrower)
			lane->awaits_loan = false;
		outlet->first_borrower = NULL;
		outlet->loan_due = 0;
		if ((scheduler->lending_ports & RTE_BIT64(port)) == 0)
			outlet->charged_bytes = pass->out->counters->tx[port].bytes;
	}
	scheduler->generation = pass->shaping->generation;
	scheduler->lending_ports = pass->shaping->lending_ports;
	scheduler->timers = NULL;
	while (waiting != NULL) {
		struct lane *lane = lane_timer_take_first(&waiting);

		lane_update(pass, lane);
		lane_timer_start(&scheduler->timers, lane, lane->due);
		await_loan(pass, lane);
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

/* Half of a worker's buffers are shared out among the lanes; they compete for the other half. */
static bool has_room(const struct pass *pass, const struct lane *lane, const struct rte_mbuf *mbuf)
{
	uint32_t buffers_max = pass->shaping->shaper->buffers_max;
	uint32_t all_buffers = pass->scheduler->buffers + mbuf->nb_segs;

	if (lane->frames >= LANE_FRAMES_MIN && lane->bucket != NULL &&
	    lane->bytes >= lane->bucket->queue_bytes)
		return false;
	if (lane->buffers < pass->shaping->lane_share || lane->frames == 0)
		return all_buffers <= buffers_max;
	return all_buffers + lane->buffers <= buffers_max / 2;
}

static void drop(const struct pass *pass, struct lane *lane, struct rte_mbuf *mbuf)
{
	lane->dropped.packets++;
	lane->dropped.bytes += mbuf->pkt_len;
	pass->out->drop(pass->out->context, mbuf, DROP_SLICE_QUEUE_FULL);
}

/* In a full lane, a frame takes the place of frames of a lower TC. */
static bool make_room(const struct pass *pass, struct lane *lane,
		      const struct sliced_packet *packet)
{
	if (has_room(pass, lane, packet->mbuf))
		return true;
	for (uint32_t before = lane->buffers; before - lane->buffers < packet->mbuf->nb_segs;) {
		if (lane->frames == 0 || lane_bottom_class(lane) >= packet->tc)
			return false;
		drop(pass, lane, dequeue(pass, lane, lane_bottom_class(lane)));
	}
	return true;
}

static void hold(const struct pass *pass, struct lane *lane, const struct sliced_packet *packet)
{
	if (!make_room(pass, lane, packet)) {
		drop(pass, lane, packet->mbuf);
		return;
	}
	lane_push(lane, packet->tc, packet->mbuf);
	pass->scheduler->buffers += packet->mbuf->nb_segs;
	pass->scheduler->arrivals++;
	pass->out->counters->queued++;
	announce(lane);
	await_loan(pass, lane);
	if (!lane->has_timer)
		await_turn(pass, lane);
}

static inline bool may_pass(const struct pass *pass, struct lane *lane,
			    const struct sliced_packet *packet)
{
	uint32_t size = packet->mbuf->pkt_len;

	if (unlikely(lane->generation != pass->shaping->generation))
		lane_update(pass, lane);
	if (lane->frames > 0 || (lane->credit < size && !pay_at_once(pass, lane, packet->tc, size)))
		return false;
	lane->credit -= size;
	return true;
}

void shaper_enqueue(const struct shaping *shaping, const struct shaper_output *out,
		    const struct sliced_packet *packets, unsigned int count, uint64_t now)
{
	struct pass pass = pass_begin(shaping, out, now);

	for (const struct sliced_packet *packet = packets; packet < packets + count; packet++) {
		size_t pipe = shaping_pipe_index(shaping, packet->slid, packet->port);
		struct lane *lanes = shaping->pipes[pipe].lanes;

		if (lanes == NULL || may_pass(&pass, &lanes[out->worker], packet))
			stage(&pass, packet->slid, packet->port, packet->mbuf);
		else
			hold(&pass, &lanes[out->worker], packet);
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
		struct lane *lane = lane_timer_take_first(&pass.scheduler->timers);

		while (lane->frames > 0)
			stage(&pass, lane->slid, lane->port,
			      dequeue(&pass, lane, lane_top_class(lane)));
		announce(lane);
	}
	pass_end(&pass);
}
