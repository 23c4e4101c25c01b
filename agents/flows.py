"""One step's requests for material and for room, and how much of each is granted."""

from collections.abc import Sequence
from dataclasses import dataclass

from simpy.events import ProcessGenerator

from agents.clock import TOLERANCE_T, Clock, Phase
from agents.silo import SiloAgent

_MAX_ROUNDS = 1000
_Claims = list[tuple["Request", float]]


@dataclass(slots=True, eq=False)
class Request:
    """One step's work at full rate. The allocation lowers `share` to what the silos allow."""

    name: str
    draws_t: Sequence[tuple[SiloAgent, float]]
    fills_t: Sequence[tuple[SiloAgent, float]] = ()
    """Output that reaches its silo within the step."""
    share: float = 1.0
    starved: bool = False


class Allocation:
    """Grants all requests that the netted flows allow, and otherwise equal shares, the scarcest silo first."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.requests: list[Request] = []
        clock.env.process(self._allocate_each_step())

    def _allocate_each_step(self) -> ProcessGenerator:
        for step in range(self.clock.steps):
            yield self.clock.at(step, Phase.ALLOCATE)
            requests, self.requests = sorted(self.requests, key=lambda request: request.name), []
            if not _all_fit(requests):
                _ration(requests, step)
            for request in requests:
                for silo, tonnes in request.draws_t:
                    silo.leaving_t += tonnes * request.share


def _all_fit(requests: list[Request]) -> bool:
    """A quick test that passes in most steps."""
    change_t: dict[SiloAgent, float] = {}
    for request in requests:
        for silo, tonnes in request.draws_t:
            change_t[silo] = change_t.get(silo, 0.0) - tonnes
        for silo, tonnes in request.fills_t:
            change_t[silo] = change_t.get(silo, 0.0) + tonnes
    return all(
        0 <= silo.level_t + silo.at_gate_t + tonnes <= silo.spec.capacity_t
        for silo, tonnes in change_t.items()
    )


def _ration(requests: list[Request], step: int) -> None:
    claims: dict[SiloAgent, tuple[_Claims, _Claims]] = {}
    for request in requests:
        for side, flows in enumerate((request.draws_t, request.fills_t)):
            for silo, tonnes in flows:
                claims.setdefault(silo, ([], []))[side].append((request, tonnes))
    for _ in range(_MAX_ROUNDS):
        cuts = [cut for silo, (draws, fills) in claims.items() if (cut := _cut(silo, draws, fills))]
        if not cuts:
            return
        share, excess_t, silo, empty = min(cuts, key=lambda cut: cut[0])
        (silo.short_t if empty else silo.refused_t)[step] += excess_t
        for request, _ in claims[silo][0 if empty else 1]:
            if request.share > share:
                request.share, request.starved = share, empty
    for request in requests:  # a recycling loop that only shrinks: its limit is standstill
        request.share = 0.0


def _cut(silo: SiloAgent, draws: _Claims, fills: _Claims) -> tuple[float, float, SiloAgent, bool] | None:
    """The share that keeps `silo` in range, the tonnes cut, and whether it is empty rather than full."""
    stock_t = silo.level_t + silo.at_gate_t
    drawn_t = sum(request.share * tonnes for request, tonnes in draws)
    filled_t = sum(request.share * tonnes for request, tonnes in fills)
    there_t = max(stock_t + filled_t, 0.0)
    if drawn_t > there_t + TOLERANCE_T:
        return _equal_share(draws, there_t), drawn_t - there_t, silo, True
    room_t = max(silo.spec.capacity_t - stock_t + drawn_t, 0.0)
    if filled_t > room_t + TOLERANCE_T:
        return _equal_share(fills, room_t), filled_t - room_t, silo, False
    return None


def _equal_share(claims: _Claims, supply_t: float) -> float:
    """The cap on shares at which the claims use up `supply_t`."""
    wanted_t = sum(tonnes for _, tonnes in claims)
    for request, tonnes in sorted(claims, key=lambda claim: claim[0].share):
        if request.share * wanted_t >= supply_t:
            break
        supply_t -= request.share * tonnes
        wanted_t -= tonnes
    return supply_t / wanted_t
