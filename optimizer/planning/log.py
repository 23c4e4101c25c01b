"""How the planning of a run went."""

from dataclasses import dataclass


@dataclass
class SolverLog:
    """Counts of planning windows. Each that has anything to decide ends in one of five ways: as `proven`,
    `starts_kept`, `node_limits`, `time_limits` or `fallbacks`.
    """

    windows: int = 0
    shortfalls: int = 0
    """No plan was found that keeps every limit and stock target, so the least harmful one was taken."""
    closing_shortfalls: int = 0
    """Those of the shortfalls whose window reached the end of the run, where the closing stock is due."""
    fallbacks: int = 0
    """There was no lawful MIP start and the solver found nothing, so the rules ran the window."""
    node_limits: int = 0
    """The search stopped at its limit of nodes before it had proved `mip_gap`."""
    time_limits: int = 0
    """The search stopped at `time_limit_s`, so the result may differ on another machine."""
    weekly_plans: int = 0
    weekly_fallbacks: int = 0
    """The weekly model had no solution, so the last plan, or else usual dates and steady stock, stood."""
    monthly_plans: int = 0
    peak_limits: int = 0
    """Monthly plans that left a cap untried that might have been cheaper, as the effort allows no more."""
    monthly_time_limits: int = 0
    """Monthly plans whose relaxation stopped at `time_limit_s`."""
    proven: int = 0
    """The plan is within `mip_gap` of the window's optimum."""
    starts_kept: int = 0
    """At the fast effort: the MIP start was checked and dispatched, and no better plan was sought."""
    improved: int = 0
    """The solver found a cheaper plan than the MIP start."""
    mean_gap: float = 0.0
    max_gap: float = 0.0
    """Over the windows that were searched: how far the plan may lie above the window's optimum, as a share."""
