"""What the paper's protocol and the live one have in common."""

import numpy as np

from app.engine.arrays import IntArray

DUE_DAYS = 7
FEW_BUGS = 100
"""With fewer in a window, differences between policies may be chance."""


def tally(values: IntArray) -> list[list[int]]:
    """Each distinct value, in order, with how often it occurs."""
    pairs: list[list[int]] = np.column_stack(np.unique(values, return_counts=True)).tolist()
    return pairs
