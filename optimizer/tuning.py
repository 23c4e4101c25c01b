"""The planners' tuning constants, each with its reason. None is a fact about a plant.

They trade the cost of a schedule against the time to find it. `benchmarks/` measures both.
"""

from typing import NamedTuple

from optimizer.milp.highs import Options
from scenarios.schema.scenario import Control

# The hourly MILP

BRANCHING: Options = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
}
"""A window is small, so restarts, strong branching and a large pool of cuts cost more than they find."""
ROOT_NODE: Options = {
    **BRANCHING,
    "mip_max_nodes": 1,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}
"""Without the searches near the relaxation, which are branching by another name."""
NO_ANALYTIC_CENTRE: Options = {"mip_find_analytic_centre": False}
"""It serves only heuristics for a first plan. Older versions of HiGHS lack the option."""
DISPATCH: Options = {**ROOT_NODE, "mip_max_nodes": 200, "mip_rel_gap": 1e-6}
"""With the machines fixed, only the directions of flows are left to choose, and those seldom need branching."""
MIN_WEAR = 1e-6
"""Of the dearest price. It keeps a store from cycling where that would be free and of no use."""
TIE_BREAK = 1e-6
"""Of the dearest price. It is ten times HiGHS's tolerance on costs, and far less than any price that matters."""

# The prices of falling short. Each is at least twice the one before, so that no tie is left to rounding.

TARGET_PRICE, SAFETY_PRICE, UNMET_PRICE, REFUSED_PRICE, STARVED_PRICE = 2, 4, 8, 16, 32
"""In multiples of the dearest way to make a tonne."""
IMPORT_EXCESS_PRICE = 1.5
"""In multiples of the orders that the same power could serve: above lost orders, and below a full silo."""

# The operator's rules

RULE_WEIGHTS = 2.0, 20.0, 2000.0
"""For missing a silo's target, its floor and its room by one run-step, in all that the machine could cost."""
RULE_IMPORT_WEIGHT = 10.0
"""For a step over the import limit: worse than missing a target, and better than touching the safety stock."""
ALLOWANCES_TRIED = 21
"""Levels of import, in steps of 5% of the load, at which a dear generator could take over from the grid."""
MIN_PRICE_SHARE = 1e-3
"""Of the dearest price. No hour is quite free, so that the operator makes no more than the band asks for."""

# The weekly model

WEEKLY_GAP = 5e-4
WEEKLY_OPTIONS: Options = {"mip_rel_gap": WEEKLY_GAP, "mip_max_nodes": 200, "mip_allow_restart": False}
"""Only the dates of stops are whole numbers, and neighbouring dates cost nearly the same."""
MAX_BRANCHED_ENTRIES, MAX_CUTS = 20_000, 16
"""A weekly model with more entries in its matrix takes a minute to place a quota by branch and bound. There, so many
splits are priced instead. The first few teach the search what the silos can bridge."""
MASTER_OPTIONS: Options = {**BRANCHING, "mip_rel_gap": 0.2, "mip_max_nodes": 20}
"""The next split to price need not be the very best by the cuts so far, as those are only estimates."""
SPAN_DAYS, MIN_VIEW_DAYS = 550, 185
"""A model covers at most the first, and is built anew when less than the second is left: it always sees a season."""
PRICE_BANDS = 4
"""Time-of-use tariffs have up to four prices, and more bands add little for spot prices."""
SURPLUS_EDGES = (0.1, 0.4)
"""Of the power of all planned machines: surplus that carries no mill, part of one, or a whole one."""
MAX_COMBINATIONS, MAX_COMBINATIONS_WITH_OPEN_STOPS = 100, 24
"""The model grows with combinations times load blocks, and placing a stop takes a stage for each day."""
SWING_H = 8
"""The hourly layer needs room for about this many hours of a silo's throughput, to shift load within a day."""
NOTICED_SWING = 0.1
"""Of a silo's range: the least swing within a week that gets stages of its own."""
EASY_SHARE, STRAIN_PRICE = 0.95, 0.25
"""A machine's last hours of a week are kept in reserve, as minimum times waste some. Using them costs this share of a
missed target."""
DRIFT_PRICE = 0.002
"""Of a tonne's target price, for each week that it lies off the steady path. It keeps the plan calm."""
OFF_TRACK_H, OFF_TRACK_SHARE = 36, 0.05
"""Stock that lags its plan by these hours of draw, and this share of the silo, calls for a new plan at once."""
WORSE_SHORTFALL = 1.05
"""A plan that falls short by this multiple of the last has met new trouble, and not just rounding."""
STOP_QUANTILES = (0.1, 0.5, 0.9)
"""A relaxed plan smears a stop over many dates. Its early, middle and late ones are tried."""

# The monthly plan


class Moves(NamedTuple):
    """How hard groups of machines are searched."""

    labels: int
    """Of each step, in a round of `ROUND_STEPS`."""
    gain: float
    """Of the cost. A round that gains less is the last."""
    reaches: tuple[int, ...] = 5, 3, 1
    """The corridor's half width in steps, in turn. A wide one can move a whole run; a narrow one misses less."""


class Stage(NamedTuple):
    """One stage in the search for a monthly plan, once descent has tried the caps on its peak."""

    moves: Moves
    doubt: float
    """Of the bill. If descent may have missed more than this, the relaxation with hull rows is solved."""
    idle_work: float
    """That relaxation is given up after so many solves from nothing without a gain. Each takes seconds."""


_STAGES = {
    "fast": Stage(Moves(100, 4e-3), 0.03, 1.5),
    "default": Stage(Moves(160, 3e-4), 0.01, 2.5),
    "thorough": Stage(Moves(800, 5e-5), -1.0, 8),
}
_PEAK_TOLERANCE = 1e-3
"""Of the bill. No cap is tried that promises less. The schedules for one cap vary by about as much."""


class Effort(NamedTuple):
    """What `control.effort` means for a monthly plan. Each effort goes on from the result of the one below it."""

    stages: tuple[Stage, ...]
    tolerance: float

    @staticmethod
    def of(control: Control) -> "Effort":
        """A `mip_gap` wider than the usual one widens every tolerance alike."""
        wider = max(control.mip_gap / Control().mip_gap, 1)
        stages = [
            Stage(moves._replace(gain=wider * moves.gain), wider * doubt, idle_work)
            for moves, doubt, idle_work in _STAGES.values()
        ]
        return Effort(tuple(stages[: list(_STAGES).index(control.effort) + 1]), wider * _PEAK_TOLERANCE)


PROBE, REPAIR, REVISION = Moves(70, 1e-2, (3, 5)), Moves(300, 2e-3, (3, 5)), Moves(20, 1.0, (3, 5))
"""For each cap that is tried; for a rounded relaxation, which is good but misses some limits; and after a surprise."""
WIDE = Moves(600, 1e-3)
"""Where there is doubt. A battery, a generator and products together need this many labels."""
MISSED_SHARE = 0.5
"""Of what groups gain over single units. On mills with two products, descent leaves about this behind."""
WEEKLY_PEAK_TOLERANCE = 0.01
"""Of the bill. The weekly model's cap is only a first guess."""
PEAK_PROBES, PEAK_ESTIMATES = 14, 40
"""Bisection needs about half as many probes, and the rest is for further valleys. Estimates are far quicker."""
MOST_LOADS = 256
"""Of the combinations of machines whose import is a candidate for a cap. More would lie too close to matter."""
SAME_PRICE = 0.01
"""Marginal prices this near the tariff's own give the same schedule."""
HULL_COMBINATIONS = 8
"""Each copies the rules of power. With three machines, a month's relaxation already takes seconds."""
REVISED_HORIZONS, REPLAN_DAYS = 2, 7
"""A surprise is made up for within so many windows. After so many days the whole month is planned again instead."""

# MIP starts

GROUP_MACHINES = 3
"""States multiply with each. Three cover a raw mill and two cement mills, which compete for the same cheap hours."""
MOST_ROUNDS, MOST_PARTNERS = 10, 5
"""Each silo is paired with its neighbours only, or a round would grow with the square of their number."""
ROUND_STEPS, MORE_LABELS = 6 * 720, 3
"""Moves times steps in a round for a kiln line's month. Smaller rounds get up to so many times the labels, and larger
ones as many times fewer."""
CLASSES_PER_STEP, CHARGE_CLASSES = 4, 5
"""Where a step's output varies, amounts within a quarter of it count as one; so do charges within a fifth."""
LIMIT_WEIGHT = 1000
"""In dearest prices, for import over its limit: enough to start any generator for it."""
ROUNDING_WEIGHT = 1
"""The same in a priority list. It is low, as the machines that are placed later can still give way."""
FIRM_TARGET_WEIGHT, SILO_WEIGHTS = 1e2, (1e4, 1e6)
"""For missing a target that nothing later makes up for, a silo's floor, and its ceiling, in the dearest run-steps.
Each outweighs a window's worth of the one before."""
WORTH_QUANTILE = 0.8
"""Of the costs of a unit's hours. Output that it is ahead saves one of the dearer ones."""
LEAST_GAIN = 1e-6
"""Of a plan's cost. A smaller gain is rounding."""

# Clouds

CLOUD_MARGIN, CLOUD_MARGIN_WITH_CONTROLLER = 1.0, 0.5
"""In standard errors of the forecast, as far ahead as the longest minimum run binds a mill."""
BUFFER_H = 24
"""Of each silo's draw: about what a mill misses on one day that is duller than forecast."""
DEPARTURE_SHARE, CLOSE_DEPARTURE_SHARE = 0.5, 0.05
"""Of the largest mill's power. Any change in the PV can reverse a mill's decision, but each new plan takes time. The
first catches the dearest mistakes. The second saves as much as a new plan in every hour of daylight."""
