"""Names for the array types."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = float | Array
Values: TypeAlias = Mapping[str, Array]  # by name: channels, the columns of rows, or parameters


def runs(mask: Array) -> tuple[Array, Array]:
    """First index, and one past the last, of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(np.concatenate(([0], mask.astype(np.int8), [0]))))
    return edges[::2], edges[1::2]
