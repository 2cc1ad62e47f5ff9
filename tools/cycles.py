"""Fails if modules import each other in a circle. Imports within functions, and for types alone, count too."""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp


def cycle(package: str) -> list[str]:
    """One circle of modules, each importing the next; empty if there is none."""
    graph = grimp.build_graph(package, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in sorted(graph.modules)}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


if __name__ == "__main__":
    found = cycle("heliofit")
    sys.exit(f"These modules import each other: {' -> '.join(found)}" if found else None)
