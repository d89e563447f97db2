#include "device/bond.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>

#include <rte_eth_bond.h>
#include <rte_eth_bond_8023ad.h>

#include "device/dpdk_versions.h"
#include "device/nic.h"
#include "net/ether.h"
#include "net/flow_hash.h"
#include "net/headers.h"

#define SEND_STEP 64

struct bond {
	uint16_t eth_id;
	int mode;
	uint32_t seed;	    /* so that bonds on successive routers do not choose alike */
	atomic_uint usable; /* a bit for each member that can send */
	unsigned int count;
	struct device members[BOND_MEMBERS_MAX];
};

static int add_member(struct device *device, uint16_t eth_id, struct error *err)
{
	struct bond *bond = device->nic->bond;
	struct device *member = &bond->members[bond->count++];
	char name[RTE_ETH_NAME_MAX_LEN] = "";

	rte_eth_dev_get_name_by_port(eth_id, name);
	spec_name(name, member->name);
	member->kind = spec_kind(name);
	member->eth_id = eth_id;
	member->node = device->node;
	member->started = true;
	if (nic_create(member, err) < 0 || ethdev_inspect(member, err) < 0)
		return err->code;
	device->node = bond->members[0].node;
	device->frame_size_min = RTE_MAX(device->frame_size_min, member->frame_size_min);
	return recovery_start(member, false, err);
}

/* The bond relies on a member's link interrupt if it offers one, and otherwise polls its link. */
static void hide_unreliable_link_interrupt(uint16_t eth_id)
{
	struct rte_eth_dev_info info;

	if (rte_eth_dev_info_get(eth_id, &info) == 0 &&
	    quirks_of(info.driver_name)->no_link_interrupt)
		*(uint32_t *)info.dev_flags &= ~RTE_ETH_DEV_INTR_LSC;
}

static int prepare_members(const struct device *device, const char *spec, unsigned int *count,
			   struct error *err)
{
	char name[SPEC_NAME_SIZE];
	uint16_t eth_id;

	for (*count = 0; spec_member(spec, *count, name); ++*count) {
		if (!ethdev_find(name, &eth_id))
			return error_set(
				err, -ENODEV,
				"%s: its member %s is not open; give a PCI address, or the name of a device that the EAL option --vdev makes",
				device->name, name);
		hide_unreliable_link_interrupt(eth_id);
	}
	if (*count == 0 || *count > BOND_MEMBERS_MAX)
		return error_set(err, -EINVAL, "%s: a bond has from 1 to %d members", device->name,
				 BOND_MEMBERS_MAX);
	return 0;
}

int bond_open(struct device *device, const char *spec, struct error *err)
{
	uint16_t ids[RTE_MAX_ETHPORTS];
	unsigned int count;

	if (prepare_members(device, spec, &count, err) < 0)
		return err->code;
	/* The driver reads its list of members when it is first configured, and skips bad ones. */
	if (rte_eth_dev_configure(device->eth_id, 1, 1, &(struct rte_eth_conf){0}) < 0 ||
	    rte_eth_bond_members_get(device->eth_id, ids, RTE_MAX_ETHPORTS) != (int)count)
		return error_set(err, -EINVAL,
				 "%s: not all of its members can join; DPDK's lines above say why",
				 device->name);

	struct bond *bond = calloc(1, sizeof(*bond));

	if (bond == NULL)
		return error_no_memory(err);
	bond->eth_id = device->eth_id;
	bond->mode = rte_eth_bond_mode_get(device->eth_id);
	bond->seed = rte_rand();
	device->nic->bond = bond;
	device->needs_ticks = bond->mode == BONDING_MODE_8023AD;
	for (unsigned int i = 0; i < count; i++)
		if (add_member(device, ids[i], err) < 0)
			return err->code;
	return 0;
}

void bond_stop(struct bond *bond)
{
	for (unsigned int i = 0; bond != NULL && i < bond->count; i++)
		if (bond->members[i].nic != NULL)
			recovery_stop(&bond->members[i]);
}

void bond_close(struct bond *bond)
{
	for (unsigned int i = 0; bond != NULL && i < bond->count; i++)
		ethdev_close(&bond->members[i]);
	free(bond);
}

unsigned int bond_members(struct bond *bond, struct device **members)
{
	*members = bond != NULL ? bond->members : NULL;
	return bond != NULL ? bond->count : 0;
}

/* IEEE 802.1AX: a member may carry traffic only while LACP says that it is distributing. */
static bool is_distributing(const struct bond *bond, uint16_t member)
{
	struct rte_eth_bond_8023ad_member_info info;

	return bond->mode != BONDING_MODE_8023AD ||
	       (rte_eth_bond_8023ad_member_info(bond->eth_id, member, &info) == 0 &&
		(info.actor_state & STATE_DISTRIBUTING) != 0);
}

bool bond_refresh(struct bond *bond)
{
	unsigned int usable = 0;

	for (unsigned int i = 0; i < bond->count; i++)
		if (device_link_is_up(&bond->members[i]) &&
		    is_distributing(bond, bond->members[i].eth_id))
			usable |= 1U << i;
	atomic_store_explicit(&bond->usable, usable, memory_order_relaxed);
	return usable != 0;
}

bool bond_balances(const struct bond *bond)
{
	return bond->mode == BONDING_MODE_8023AD || bond->mode == BONDING_MODE_BALANCE;
}

/* The addresses, and the ports of TCP and UDP unless the packet is a fragment. */
static uint32_t hash_ip(uint32_t hash, const uint8_t *ip, const uint8_t *end)
{
	bool is_v4 = end - ip >= (ptrdiff_t)sizeof(struct rte_ipv4_hdr) && ip[0] >> 4 == 4;
	bool is_v6 = end - ip >= (ptrdiff_t)sizeof(struct rte_ipv6_hdr) && ip[0] >> 4 == 6;

	if (!is_v4 && !is_v6)
		return hash;

	const struct rte_ipv4_hdr *v4 = (const struct rte_ipv4_hdr *)ip;
	const uint8_t *addresses = ip + (is_v4 ? offsetof(struct rte_ipv4_hdr, src_addr)
					       : offsetof(struct rte_ipv6_hdr, src_addr));
	const uint8_t *header_end = ip + (is_v4 ? sizeof(*v4) : sizeof(struct rte_ipv6_hdr));
	const uint8_t *ports = is_v4 ? ip + (ip[0] & 0xf) * RTE_IPV4_IHL_MULTIPLIER : header_end;
	uint8_t protocol = ip[is_v4 ? offsetof(struct rte_ipv4_hdr, next_proto_id)
				    : offsetof(struct rte_ipv6_hdr, proto)];
	bool is_fragment =
		is_v4 && (load_be16(ip + offsetof(struct rte_ipv4_hdr, fragment_offset)) &
			  (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) != 0;

	for (; addresses < header_end; addresses += sizeof(uint32_t))
		hash = hash_word(hash, load_be32(addresses));
	if ((protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) && !is_fragment &&
	    end - ports >= (ptrdiff_t)sizeof(uint32_t))
		hash = hash_word(hash, load_be32(ports));
	return hash;
}

/*
 * RFC 6790 section 4.3: the first entropy label is the whole key. Without one, the key is the
 * labels that are not reserved, and the IP header under them if there is one.
 */
static uint32_t hash_labels(uint32_t seed, const uint8_t *at, const uint8_t *end)
{
	uint32_t hash = seed;
	uint32_t lse = 0;

	for (; end - at >= LSE_SIZE && (lse & LSE_BOTTOM) == 0; at += LSE_SIZE) {
		bool is_entropy = lse_label(lse) == LABEL_ELI;

		lse = load_be32(at);
		if (is_entropy)
			return hash_word(seed, lse_label(lse));
		if (lse_label(lse) >= LABEL_UNRESERVED_MIN)
			hash = hash_word(hash, lse_label(lse));
	}
	return hash_ip(hash, at, end);
}

static uint32_t hash_frame(uint32_t seed, const struct rte_mbuf *mbuf)
{
	const uint8_t *at = rte_pktmbuf_mtod_offset(mbuf, const uint8_t *, ETHER_TYPE_AT);
	const uint8_t *end = rte_pktmbuf_mtod_offset(mbuf, const uint8_t *, mbuf->data_len);

	for (; end - at >= (ptrdiff_t)sizeof(uint16_t); at += VLAN_TAG_SIZE) {
		uint16_t type = load_be16(at);

		if (type == ETHERTYPE_MPLS)
			return hash_labels(seed, at + sizeof(type), end);
		if (type == ETHERTYPE_IP || type == ETHERTYPE_IPV6)
			return hash_ip(seed, at + sizeof(type), end);
		if (type != ETHERTYPE_VLAN && type != ETHERTYPE_QINQ)
			break;
	}
	return seed;
}

/* Rendezvous hashing, so that when a member fails only its own flows move. */
static unsigned int choose_member(unsigned int usable, uint32_t hash)
{
	unsigned int best = 0;
	uint32_t best_score = 0;

	for (; usable != 0; usable &= usable - 1) {
		unsigned int member = __builtin_ctz(usable);
		uint32_t score = hash_word(hash, member);

		if (score >= best_score) {
			best = member;
			best_score = score;
		}
	}
	return best;
}

/* `count` is at most SEND_STEP. */
static unsigned int send_step(const struct bond *bond, unsigned int usable, unsigned int queue,
			      struct rte_mbuf **mbufs, unsigned int count)
{
	struct rte_mbuf *shares[BOND_MEMBERS_MAX][SEND_STEP];
	unsigned int sizes[BOND_MEMBERS_MAX] = {0};
	unsigned int sent = count;

	for (unsigned int i = 0; i < count; i++) {
		unsigned int member = choose_member(usable, hash_frame(bond->seed, mbufs[i]));

		shares[member][sizes[member]++] = mbufs[i];
	}
	for (unsigned int member = 0; member < bond->count; member++) {
		if (sizes[member] == 0)
			continue;

		unsigned int taken =
			nic_send(&bond->members[member], queue, shares[member], sizes[member]);

		for (unsigned int i = sizes[member]; i > taken; i--)
			mbufs[--sent] = shares[member][i - 1];
	}
	return sent;
}

unsigned int bond_send(const struct bond *bond, unsigned int queue, struct rte_mbuf **mbufs,
		       unsigned int count)
{
	unsigned int usable = atomic_load_explicit(&bond->usable, memory_order_relaxed);
	unsigned int sent = 0;

	while (usable != 0 && sent < count) {
		unsigned int step = RTE_MIN(count - sent, (unsigned int)SEND_STEP);
		unsigned int taken = send_step(bond, usable, queue, mbufs + sent, step);

		sent += taken;
		if (taken < step)
			break;
	}
	return sent;
}
