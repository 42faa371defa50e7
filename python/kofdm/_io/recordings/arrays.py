"""What NumPy's and MATLAB's files share: a complex array with a row or column for each antenna."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..._core import MAX_ANTENNAS


@dataclass(frozen=True)
class Run:
    """Elements that follow each other, and hold `channels` interleaved antennas."""

    first: int
    count: int
    channels: int


def antenna_runs(
    shape: Sequence[int], is_column_major: bool, present: int
) -> tuple[list[Run], list[str]]:
    """With warnings, if only the first `present` elements are in the file.

    The shorter side counts the antennas.
    """
    sides = [side for side in shape if side != 1]
    total = math.prod(sides)
    if min([*sides, present]) <= 0:
        raise ValueError("it is empty: there is no whole sample")
    if len(sides) > 2 or (len(sides) == 2 and min(sides) > MAX_ANTENNAS):
        raise ValueError(
            f"the array is {' by '.join(map(str, shape))}, but it must have a row or a column "
            f"for each of 1 to {MAX_ANTENNAS} antennas"
        )
    present = min(present, total)
    warnings = ["it is shorter than its header says"] if present < total else []
    antennas = min(sides) if len(sides) == 2 else 1
    if antennas == 1 or (sides[0] == antennas) == is_column_major:
        return [Run(0, present, antennas)], warnings
    # One antenna follows another, so a cut takes the last ones and leaves the first whole.
    length = total // antennas
    runs = [Run(n * length, min(length, present), 1) for n in range(max(present // length, 1))]
    return runs, [f"{text}: reading {len(runs)} of {antennas} antennas" for text in warnings]
