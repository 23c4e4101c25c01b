"""What is bought, once the machines' hours are known. A tonne costs the same in every step, so that needs no search."""

from collections.abc import Mapping

from optimizer.planning.window import Window
from scenarios.arrays import Floats
from scenarios.model.purchases import bought_t


def deliveries_t(window: Window, levels_t: Mapping[str, Floats]) -> dict[str, Floats]:
    """By silo, the running total that keeps its goal, given its level if nothing were bought."""
    return {
        silo: bought_t(
            most_t,
            room_t=window.ceiling_t[silo] - levels_t[silo],
            short_t=window.goal_t[silo] - levels_t[silo],
            under_usual_t=window.case.silos[silo].usual_t - levels_t[silo],
        )
        for silo, most_t in window.can_buy_t.items()
    }


def orders(window: Window, levels_t: Mapping[str, Floats]) -> dict[str, Floats]:
    """The same as columns of a plan."""
    purchases, step_h = window.case.purchases, window.case.axis.step_h
    return {
        purchases[silo].name: purchases[silo].shares(total_t, step_h)
        for silo, total_t in deliveries_t(window, levels_t).items()
    }
