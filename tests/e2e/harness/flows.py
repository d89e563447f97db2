"""Many flows at once, and how they were spread over the next hops n0, n1, ..."""

import math
import random
from collections import Counter

from harness.frames import udp

# How far a share may stray, in standard deviations of a fair draw. The inputs and the hash seed
# are fixed, so a test does not fail now and then; a sound new hash fails one check in 150000.
TOLERANCE = 4.5


def names(count):
    return [f"n{index}" for index in range(count)]


def flows(count, dst="203.0.113.1"):
    """Packets that differ only in their source port."""
    return [udp(dst, sport=1024 + index) for index in range(count)]


def entropies(count):
    return random.Random(count).sample(range(16, 1 << 20), count)


def hops(frames):
    """The index of each frame's next hop; see configs.nexthop_mac()."""
    return [int.from_bytes(frame[4:6], "big") for frame in frames]


def assert_shares(choices, weights):
    """`weights` is a list by choice, or a dictionary."""
    weights = weights if isinstance(weights, dict) else dict(enumerate(weights))
    counts = Counter(choices)
    assert set(counts) == {choice for choice, weight in weights.items() if weight}
    for choice, weight in weights.items():
        share = weight / sum(weights.values())
        allowance = TOLERANCE * math.sqrt(len(choices) * share * (1 - share))
        assert abs(counts[choice] - share * len(choices)) <= allowance, (counts, weights)


def chunks(items, size):
    return [items[start:start + size] for start in range(0, len(items), size)]
