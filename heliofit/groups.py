"""Names gathered by the links between them, as correlated sources are."""

from collections.abc import Sequence


def connected_groups(names: Sequence[str], links: Sequence[tuple[str, str]]) -> list[list[str]]:
    """The names, in their order, gathered where links join them."""
    group_of = {name: {name} for name in names}
    for a, b in links:
        joined = group_of[a] | group_of[b]
        group_of |= dict.fromkeys(joined, joined)
    groups = dict.fromkeys(tuple(name for name in names if name in group) for group in group_of.values())
    return [list(group) for group in groups]
