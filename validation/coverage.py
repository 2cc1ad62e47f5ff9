"""How often the 95 % intervals hold the truth, for each of the four models."""

import os

from heliofit.analyses.coverage import run_coverage
from heliofit.parallel import Workers
from validation.common import table, verdict
from validation.dst_fits import MODEL, PUBLISHED
from validation.virtual import bench

COLLECTOR = {"eta0b": 0.78, "b0": 0.14, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000.0}
TRUTHS = {
    "sst": ({"kind": "sst", "area_m2": 2.0}, {"eta0hem": 0.77, "a1": 3.7, "a2": 0.015}),
    "qdt": ({"kind": "qdt", "area_m2": 2.0}, COLLECTOR),
    "dst": (MODEL, PUBLISHED),
    "cstg": ({"kind": "cstg", "volume_l": 300}, {"a1": 1.9, "a2": 0.6, "a3": -2.0, "us": 4.5}),
}
_TESTS = 600


def shares(
    kind: str, tests: int, methods: list[str], jobs: int = 1, **tables: object
) -> dict[tuple[str, str], tuple[float, int]]:
    """By method and quantity: the coverage in %, and the tests that gave an interval."""
    model, parameters = TRUTHS[kind]
    tables |= {
        "predict": {"locations": ["wurzburg"], "loads_l_day": [200]},
        "coverage": {"tests": tests, "methods": methods},
    }
    with bench(model=model, parameters=parameters, fit={"starts": 1}, **tables) as virtual:
        found = run_coverage(virtual.opened, virtual.opened.study.coverage, Workers(jobs))
    return {(row.method, row.quantity): (100 * row.held / row.tests, row.tests) for row in found.rows}


def section() -> str:
    rows = []
    for kind in TRUTHS:
        found = shares(kind, _TESTS, ["default", "plain"], os.cpu_count() or 1)
        for (method, name), (share, tests) in found.items():
            if method == "default":
                rows.append(
                    [
                        kind,
                        name,
                        tests,
                        f"{share:.1f}",
                        f"{found['plain', name][0]:.1f}",
                        verdict(92 <= share <= 98),
                    ]
                )
    return f"""## Coverage of the 95 % intervals

{_TESTS} simulated tests of each model, with the bench's usual noise, which for QDT and DST is correlated in time.
Each is fitted from the default start alone, and counts if its fit converged. The plain interval takes the rows as
independent. The target for the default one is 92 to 98 %. The tests follow the fitted model, so model error is absent.

{table(["model", "quantity", "tests", "default, %", "plain, %", "target"], rows)}"""
