"""Links that the rest of the network contradicts, and which dates are left joined without them."""

import numpy as np

from scdf_core.arrays import Array
from scdf_core.series.adjustment import Network

# A link is wrong if it typically misses by this many of the pixels that it matched.
WRONG_MISS = 0.5
# One link overrules another alone if it was measured on this many times the ground.
_OVERRULES = 3


def disputed(network: Network, is_wrong: Array, ground: Array) -> Array:
    """The other links that are only one link's word against a wrong one's.

    Such a link is the only way left between the wrong one's dates, so either could be at fault.
    `ground` is how much each was measured on.
    """
    in_doubt, wrong = np.zeros(len(is_wrong), bool), network.ends[is_wrong].T
    if not is_wrong.any():
        return in_doubt
    before = network.only(~is_wrong).groups()
    for at in np.flatnonzero(~is_wrong):
        groups = network.only(~is_wrong & (np.arange(len(is_wrong)) != at)).groups()
        parted = (groups[wrong[0]] != groups[wrong[1]]) & (before[wrong[0]] == before[wrong[1]])
        in_doubt[at] = _OVERRULES * ground[is_wrong][parted].sum() > ground[at]
    return in_doubt


def main_group(network: Network, anchor: int | None, ground: Array) -> Array:
    """Which dates the links join to the `anchor`, or else form the largest group.

    Of groups as large, that whose links were measured on the most `ground` is taken.
    """
    groups = network.groups()
    if anchor is not None:
        return groups == groups[anchor]
    sizes = np.bincount(groups)
    measured = np.bincount(groups[network.ends[:, 0]], ground, len(sizes))
    return groups == np.lexsort((measured, sizes))[-1]
