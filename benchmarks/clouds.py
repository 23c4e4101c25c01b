"""What a forecast error takes of the PV saving: python -m benchmarks.clouds [SCENARIO] [--futures N] [--set KEY=VALUE]

The weather stays as given, so the runs differ only in what the planner knows of it.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.measure import EXAMPLES
from optimizer.closed_loop import operate
from scenarios.arrays import Floats
from scenarios.build.case import build_case
from scenarios.loading.load import load_scenario
from sim.uncertainty.draw import draw_future

_ERROR = "uncertainty={pv: {model: as_given, forecast_rmse_per_kw: 0.12}}"
_EXACT = ("uncertainty=null", "control.demand_controller=false")


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", type=Path, default=EXAMPLES / "year.yaml")
    parser.add_argument("--futures", type=int, default=1)
    parser.add_argument("--set", action="append", default=[])
    options = parser.parse_args(words)

    def costs(*settings: str, futures: int = 1) -> Floats:
        """The mean of the cost at equal tonnes, and of the demand charge and the starts in it."""
        case = build_case(load_scenario(options.scenario, [*options.set, *settings]))
        outcomes = (operate(case, draw_future(case, future + 1)).outcome for future in range(futures))
        rows = [(each.comparable_cost, each.cost.demand_charge, each.cost.starts) for each in outcomes]
        return np.asarray(np.mean(rows, axis=0))

    exact = costs(*_EXACT)
    saving = costs(*_EXACT, "pv.capacity_kw=0")[0] - exact[0]
    print(f"with exact forecasts it costs {exact[0]:,.0f}, and PV saves {saving:,.0f}", flush=True)
    for controller in ("true", "false"):
        erring = costs(_ERROR, f"control.demand_controller={controller}", futures=options.futures)
        lost, peaks, starts = erring - exact
        print(
            f"demand_controller {controller}: the error takes {lost:,.0f}, or {lost / saving:.1%}: "
            f"energy {lost - peaks - starts:,.0f}, peaks {peaks:,.0f}, starts {starts:,.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
