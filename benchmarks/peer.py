"""The planner's speed as ratios in one run: python -m benchmarks.peer [PART ...] [--tiny]

The parts are three plants against PyPSA, `year` against an earlier release, and ten `products` against two.
PyPSA gets the loosest gap that keeps its cost within 0.5% of the best known, and that release's weekly plan.
"""

import json
import sys
from collections.abc import Mapping

from benchmarks.measure import EXAMPLES, PLANTS, RELEASE, Measured, Release, measure

_SETTINGS = {"month": (), "month_demand_charge": (), "two_lines": ("time.days=10",)}
_BEST_ELSEWHERE = {"month": 2_750_865, "month_demand_charge": 3_312_787, "two_lines": 1_866_126}
"""The best known at that release. They are fixed, so that the peer's gap does not change with the planner."""
_GAPS = (0.05, 0.03, 0.02, 0.01, 0.005, 0.002)
_ALLOWED = 1.005
_EFFORTS = ("fast", "default")


def _show(title: str, runs: Mapping[str, Measured], against: Measured) -> None:
    best = min(run.cost for run in runs.values())
    print(f"\n{title}")
    for name, run in runs.items():
        print(
            f"  {name:<18} {run.seconds:7.1f} s {against.seconds / run.seconds:7.2f}x as fast {run.cost:12,.0f} "
            f"{run.cost / best - 1:+7.2%} {run.violations} violations {run.peak_mb:5.0f} MB",
            flush=True,
        )


def against_pypsa(plant: str, release: Release) -> None:
    path, settings = PLANTS / f"{plant}.yaml", _SETTINGS[plant]
    runs = {
        effort: measure(path, *settings, f"control.effort={effort}") for effort in (*_EFFORTS, "thorough")
    }
    for gap in _GAPS:
        peer = runs[f"PyPSA, gap {gap:.1%}"] = release.measure(
            path, *settings, f"control.mip_gap={gap}", peer=True
        )
        if peer.cost <= _ALLOWED * _BEST_ELSEWHERE[plant]:
            break
    _show(plant, runs, peer)


def year(release: Release) -> None:
    path, exact = EXAMPLES / "year.yaml", ("uncertainty=null", "control.demand_controller=false")
    release.measure(EXAMPLES / "sunny.yaml")  # so that Numba has compiled
    runs = {effort: measure(path, *exact, f"control.effort={effort}") for effort in _EFFORTS}
    runs[RELEASE] = release.measure(path, *exact)
    _show("The example year, with exact forecasts", runs, runs[RELEASE])


def grades(count: int) -> list[str]:
    """Settings that give both mills of products.yaml so many products, with the same orders and room in all."""
    silo = {"capacity_t": 8000 / count, "min_t": 800 / count, "initial_t": 4000 / count}
    made = {f"grade_{n}": {"output": f"cement_{n}", "rate_t_per_h": 100 - n} for n in range(count)}
    blocks = {
        "plant.silos": {f"cement_{n}": silo for n in range(count)},
        "demand": {f"cement_{n}": {"t_per_h": 110 / count} for n in range(count)},
    } | {f"plant.machines.mill_{n}.products": made for n in (1, 2)}
    return [f"{key}={json.dumps(value)}" for key, value in blocks.items()]


def products(counts: tuple[int, int] = (2, 10), *settings: str) -> None:
    path = PLANTS / "products.yaml"
    measure(path, *grades(2), "time.days=1", apart=False)  # start-up is left out
    for effort in _EFFORTS:
        few, many = (
            measure(path, *grades(n), *settings, f"control.effort={effort}", apart=False) for n in counts
        )
        print(
            f"{counts[1]} products, {effort}: {many.seconds:.1f} s, {many.seconds / few.seconds:.1f} times as long as "
            f"{counts[0]}; {many.cost:,.0f}, {many.violations} violations",
            flush=True,
        )


def main(words: list[str]) -> None:
    if "--tiny" in words:
        products((2, 3), "time.days=1")
        return
    measure(EXAMPLES / "sunny.yaml")  # so that Numba has compiled
    for part in words or (*_SETTINGS, "year", "products"):
        if part == "products":
            products()
        elif part == "year":
            year(Release())
        else:
            against_pypsa(part, Release())


if __name__ == "__main__":
    main(sys.argv[1:])
