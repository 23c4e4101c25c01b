"""A linear or mixed-integer program as arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from scenarios.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost·x + offset, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    offset: float
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def relaxed(self) -> "Problem":
        """Without its integrality."""
        return replace(self, integer=np.zeros_like(self.integer))

    def with_choices(self, values: Floats) -> "Problem":
        """The linear program that is left once its integer variables are as in `values`."""
        chosen = np.flatnonzero(self.integer)
        return self.with_fixed(chosen, np.rint(values[chosen])).relaxed()

    def with_fixed(self, columns: Ints, values: ArrayLike) -> "Problem":
        """With those variables at `values`. A value outside its bounds makes it infeasible."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns], upper[columns] = (
            np.maximum(lower[columns], values),
            np.minimum(upper[columns], values),
        )
        return replace(self, lower=lower, upper=upper)

    def with_columns(self, count: int, integer: bool = False) -> "Problem":
        """With more variables, from 0 up, that are in no row and cost nothing."""
        return replace(
            self,
            matrix=sparse.hstack(
                [self.matrix, sparse.csr_array((self.matrix.shape[0], count))], format="csr"
            ),
            cost=np.append(self.cost, np.zeros(count)),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, np.full(count, integer)),
        )

    def with_rows(self, factors: Any, lower: ArrayLike, upper: ArrayLike) -> "Problem":
        """With lower ≤ factors·x ≤ upper as further rows. `factors` may be dense or sparse."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(factors)], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, factors.shape[0])),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, factors.shape[0])),
        )
