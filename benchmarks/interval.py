"""How often the range of the NPV holds that of a fresh seed. It claims eight times in ten.

python -m benchmarks.interval [--tiny]

Each plant's design is simulated under many seeds. The first futures of each seed give a range, as they do in `size`,
and every other seed's own future is set against it.
"""

import sys
from typing import Any

import numpy as np

from benchmarks.search import scenario_of, sizing_scenario
from optimizer.sizing.interval import npv_range
from optimizer.sizing.search import Search, simulate_against_nothing
from optimizer.sizing.study import prepare_study
from optimizer.sizing.years import Design
from scenarios.build.case import build_case
from sim.batch.runner import Runner

_SITE = {"latitude_deg": 26.6, "longitude_deg": 106.7}
_FUTURES = (3, 8)
"""Those of a year, and of a week."""


def plants(days: int) -> dict[str, dict[str, Any]]:
    """Without a battery. The second has a demand charge, so that one cloud can cost a month's peak."""
    errors: dict[str, Any] = {"pv": {"model": "as_given", "forecast_rmse_per_kw": 0.12}}
    plain, peaked, failing = (sizing_scenario(seed, days) | {"uncertainty": errors} for seed in (0, 8, 12))
    for machine in failing["plant"]["machines"].values():
        machine |= {"mtbf_h": 60, "mttr_h": 5}
    shuffled = {"site": _SITE, "day_shares": {"sunny": 0.4, "cloudy": 0.4, "overcast": 0.2}}
    return {
        "forecast errors": plain,
        "a demand charge": peaked,
        "breakdowns": failing,
        "shuffled days": plain | {"pv": shuffled, "time": plain["time"] | {"timezone": "Asia/Shanghai"}},
    }


def npvs_of(keys: dict[str, Any], seed: int, futures: int, runner: Runner) -> list[float]:
    scenario, design = scenario_of(keys | {"seed": seed, "sizing": {"futures": futures}}), Design(4000.0)
    search = Search(prepare_study(scenario, build_case(scenario), False, runner))
    simulate_against_nothing([search], design, runner)
    return [search.appraisal(n).npv(design, search.study.economics) for n in range(futures)]


def main(words: list[str]) -> None:
    tiny = "--tiny" in words
    seeds, counts = (2, (2,)) if tiny else (16, _FUTURES)
    for name, keys in list(plants(1 if tiny else 5).items())[: 1 if tiny else None]:
        with Runner() as runner:
            npvs = np.array([npvs_of(keys, seed, max(counts), runner) for seed in range(seeds)])
        for count in counts:
            ranges = np.array([npv_range(own[:count].tolist()) for own in npvs])
            inside = (ranges[:, :1] <= npvs[:, 0]) & (npvs[:, 0] <= ranges[:, 1:])
            covered = inside[~np.eye(seeds, dtype=bool)].mean()
            print(f"{name}, {count} futures: the range covers {covered:.0%} of fresh seeds", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
