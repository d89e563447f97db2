"""Holds what elsrd did against what the reference router allows."""

from collections import Counter

from harness.frames import Frame
from reference.steering import Dropped

ETHERNET_MINIMUM = 60


def assert_same(router, frames, result):
    """`frames` arrived on port `in`. Output has to leave port `out` in the same order."""
    sent = iter(result.out)
    following = next(sent, None)
    certain, possible = Counter(), Counter()
    for number, frame in enumerate(frames, 1):
        # The new EL is the topmost, if there is one; every pair of a packet has the same.
        entropy = following.els[0] if following and following.els else 0
        try:
            allowed = router.outcomes(frame, entropy)
        except Dropped as drop:
            possible.update(drop.args)
            certain.update(drop.args if len(drop.args) == 1 else ())
            continue
        padded = [each.ljust(ETHERNET_MINIMUM, b"\0") for each in allowed]
        assert following in allowed + padded, "\n".join([
            f"frame {number}: {Frame(frame)!r}", f"sent:    {following!r}",
            *(f"allowed: {Frame(each)!r}" for each in allowed), f"drops: {result.drops}"])
        following = next(sent, None)

    assert following is None, f"{following!r} should not have been sent"
    assert certain <= Counter(result.drops) <= possible
