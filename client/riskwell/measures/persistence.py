"""Whether daily moves trend or revert. Lo and MacKinlay (1988)."""

import math

import numpy as np

from riskwell_shared.arrays import Floats


def growth(moves: Floats, days: int) -> float:
    """The deviation of overlapping sums of so many moves, over that of one: the root of `days` if they are independent.

    The last axis is time, and must be longer than `days`. Any rows are pooled.
    """
    count, centred = moves.shape[-1], moves - moves.mean(axis=-1, keepdims=True)
    path = np.concatenate([np.zeros_like(centred[..., :1]), centred.cumsum(axis=-1)], axis=-1)
    if days == 1 or not (daily := float((centred**2).sum()) / (count - 1)):
        return math.sqrt(days)
    sums = path[..., days:] - path[..., :-days]
    return math.sqrt(float((sums**2).sum()) / ((count - days + 1) * (1 - days / count)) / daily)


def variance_ratio_error(count: int, days: int) -> float:
    """The standard error of the squared growth over `days`, for so many independent moves."""
    return math.sqrt(2 * (2 * days - 1) * (days - 1) / (3 * days * count))
