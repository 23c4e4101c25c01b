"""The stretches of time whose highest import is billed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Bools, Ints
from scenarios.model.charges.meter import Meter

_UNSEEN_KW = 0.01
"""No meter shows less, and a plan that aims at a limit may pass it by a rounding error."""


@dataclass(frozen=True, eq=False)
class DemandPeriod:
    """Steps whose highest import is charged once."""

    label: str
    steps: Ints
    rate_per_kw_month: float
    share_of_month: float
    ratchet: tuple[tuple[str, float], ...] = ()
    """Other periods by label, each with the share of its peak that is billed here at the least."""
    least_kw: float = 0.0
    """What is billed whatever the peak, such as a ratchet's floor from before the run."""
    free_kw: float = 0.0
    """The part of that which costs nothing: an excess charge begins at the contract demand."""
    forgiven_kw: float = 0.0
    """Of those, a contract's tolerance, which is billed too once the peak passes `free_kw`."""
    same_as: str = ""
    """The label of an earlier period by time of use that has the same peak."""
    tiers: tuple[tuple[float, float], ...] = ()
    """Each block's first kW and its rate. `rate_per_kw_month` is then that of the expected peak's block."""
    months: int = 1
    """How many months the real bill charges its peak for."""
    time_of_use: bool = False
    """Whether it covers only some hours of its month."""
    has_ratchet: bool = False
    """Whether it is one of the months on which the tariff's ratchet, if any, acts."""
    windows: Bools | None = None
    """Where its hours begin or end inside a step: for each of its steps, which of the meter's windows count."""

    def cost(self, billed_kw: float) -> float:
        """The charge on that demand."""
        blocks = self.tiers or ((self.free_kw, self.rate_per_kw_month),)
        ends_kw = [*(first_kw for first_kw, _ in blocks[1:]), np.inf]
        in_blocks = (
            rate * max(min(billed_kw, end) - first, 0.0)
            for (first, rate), end in zip(blocks, ends_kw, strict=True)
        )
        return float(self.share_of_month * sum(in_blocks)) + self.jump * self.is_passed_by(billed_kw)

    @property
    def jump(self) -> float:
        """What the charge leaps by when the peak passes a contract's tolerance."""
        return self.charge_per_kw * self.forgiven_kw

    def is_passed_by(self, peak_kw: float) -> bool:
        """Whether that peak lies beyond what is free."""
        return peak_kw > self.free_kw + _UNSEEN_KW

    @property
    def charge_per_kw(self) -> float:
        return self.rate_per_kw_month * self.share_of_month

    @property
    def steepest_per_kw(self) -> float:
        """That of its dearest tier."""
        return max([self.rate_per_kw_month, *(rate for _, rate in self.tiers)]) * self.share_of_month

    def peak_kw(self, meter: Meter) -> float:
        """Its highest import."""
        if self.windows is None or meter.window_kw is None:
            return float(meter.demand_kw[self.steps].max())
        return float(meter.window_kw[self.steps][self.windows].max())

    def steps_in(self, span: slice) -> Ints:
        """Those of its steps that lie in `span`, counted from its start."""
        return np.asarray(self.steps[self._places(span)] - span.start)

    def _places(self, span: slice) -> slice:
        return slice(*np.searchsorted(self.steps, [span.start, span.stop]))

    def cut_to(self, span: slice) -> "DemandPeriod":
        """With its steps in `span` only, at the whole charge."""
        windows = None if self.windows is None else self.windows[self._places(span)]
        return replace(self, steps=self.steps_in(span), windows=windows)

    def paid_up_to(self, billed_kw: float) -> "DemandPeriod":
        """It charges only for a rise over `billed_kw`, but at the rate of the whole month or year."""
        tiers = tuple((max(first_kw, billed_kw), rate) for first_kw, rate in self.tiers)
        return replace(
            self,
            least_kw=billed_kw,
            free_kw=billed_kw,
            forgiven_kw=self.forgiven_kw * (not self.is_passed_by(billed_kw)),
            tiers=tiers,
            share_of_month=self.months,
        )

    def in_money(self, convert: Callable[[float], float]) -> "DemandPeriod":
        """In another unit of money."""
        tiers = tuple((first_kw, convert(rate)) for first_kw, rate in self.tiers)
        return replace(self, rate_per_kw_month=convert(self.rate_per_kw_month), tiers=tiers)


def billed_kw(periods: Sequence[DemandPeriod], peaks_kw: Sequence[float]) -> list[float]:
    """By demand period, its peak or its floor, whichever is higher."""
    by_label = {period.label: kw for period, kw in zip(periods, peaks_kw, strict=True)}
    return [
        max(peak_kw, period.least_kw, *(share * by_label.get(label, 0.0) for label, share in period.ratchet))
        for peak_kw, period in zip(peaks_kw, periods, strict=True)
    ]
