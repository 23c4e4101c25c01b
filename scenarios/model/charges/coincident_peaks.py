"""A charge on the import during the grid's own peaks, which are known only afterwards."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.model.charges.energy import EnergyCharge

COINCIDENT_PEAKS = "coincident_peaks"


@dataclass(frozen=True, eq=False)
class CoincidentPeaks(EnergyCharge):
    """A rate on the mean import of an hour is a price on its energy. `price_per_kwh` is that of the real peaks."""

    MONEY = ("price_per_kwh", "alert_per_kwh")
    IS_LISTED = False

    key: str = COINCIDENT_PEAKS
    alert_per_kwh: Floats = field(kw_only=True)
    """What a kWh is expected to cost in the steps of an alert."""
    noticed_step: Ints = field(kw_only=True)
    """By step, when its alert becomes known."""
    terms: str = field(kw_only=True)

    def notice_steps(self) -> Ints:
        return np.union1d(0, self.noticed_step)

    def known_at(self, step: int) -> Self:
        """Plans pay the expected charge in the alerts so far, and know of no peak."""
        noticed = self.noticed_step <= step
        expected = self.alert_per_kwh * noticed
        return replace(
            self, price_per_kwh=expected, alert_per_kwh=expected, noticed_step=self.noticed_step * noticed
        )

    def without_alerts(self) -> Self:
        """For a plant that takes no notice of them."""
        return replace(self, alert_per_kwh=0 * self.alert_per_kwh, noticed_step=0 * self.noticed_step)

    def over(self, span: slice) -> Self:
        return replace(super().over(span), noticed_step=(self.noticed_step[span] - span.start).clip(min=0))

    def approximation(self) -> str:
        return (
            "Plans know the grid's peaks only from the alerts. They expect each alert's chance of the charge."
        )

    def describe(self, currency: str) -> Iterator[tuple[str, str]]:
        yield "Coincident peaks", self.terms
