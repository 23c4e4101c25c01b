"""What the kiln's buffer stock costs and avoids: python -m benchmarks.buffer [SCENARIO] [--futures N] [--set KEY=VALUE]

Each future is run with the buffer and without it, so both runs meet the same breakdowns.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from agents.machine import Status
from benchmarks.measure import EXAMPLES
from optimizer.closed_loop import operate, with_control
from scenarios.arrays import episodes
from scenarios.build.case import build_case
from scenarios.loading.load import load_scenario
from sim.uncertainty.draw import draw_future


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", type=Path, default=EXAMPLES / "kiln_risk.yaml")
    parser.add_argument("--futures", type=int, default=1)
    parser.add_argument("--set", action="append", default=[])
    options = parser.parse_args(words)
    case = build_case(load_scenario(options.scenario, options.set))

    for future in range(1, options.futures + 1):
        for is_held in (False, True):
            run = operate(with_control(case, kiln_buffer=is_held), draw_future(case, future))
            kilns = [run.trace.machines[kiln.name] for kiln in case.kilns]
            starvations = sum(len(episodes(kiln.status == int(Status.STARVED))) for kiln in kilns)
            print(
                f"future {future}, buffer {sum(each.buffer_t for each in run.buffers):,.0f} t: "
                f"{starvations} starvations, {sum(kiln.starts for kiln in kilns)} kiln starts, "
                f"{run.outcome.tonnes.unmet:,.0f} t unmet, cost {run.outcome.comparable_cost:,.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
