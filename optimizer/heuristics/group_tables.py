"""What the dynamic program for a group of machines reads."""

from typing import NamedTuple

from scenarios.arrays import Bools, Floats, Ints


class Machines(NamedTuple):
    """Their state graphs, padded to one shape: by machine, state and command, unless it says otherwise."""

    to: Ints
    output: Floats
    starts: Bools
    load: Ints
    """Summed over the machines, the place of their combination in `Supply`."""
    cost: Floats
    """By step too, as the first index. Infinite where a move is barred."""
    reduced_cost: Floats
    """The same, less the worth of the output, and with what the move changes in the machine's cost to go."""
    starts_left: Ints
    """By machine and step, as each day begins, and -1 in its other steps."""
    tonnes: Floats
    """By machine, command and silo: what a full step's output adds to that silo's stock."""
    silo: Ints
    """By machine and command, the silo that it fills, or -1."""
    delay: Ints
    """By machine."""
    twin: Ints
    """By machine, the first that is just like it. Which of two twins is in which state makes no difference."""


class Silos(NamedTuple):
    """Those that the machines fill or draw from."""

    limits_t: Floats
    """By step and silo: the machines' net flow so far that reaches its goal, its floor and its ceiling."""
    weights: Floats
    """By silo, the price of each tonne by which one of those three is missed."""
    class_t: Floats
    """By silo. Infinite for one whose stock is not told apart."""
    reach_t: Floats
    """By silo, the corridor's half width."""


class Supply(NamedTuple):
    """By step and combination of the machines: what power costs, as a broken line over the store's power."""

    store_kw: Floats
    """Its corners, in rising order."""
    cost: Floats
    least_cost: Floats
    """At any of those powers, with the worth of the charge."""
    choices_kw: Floats
    """The powers that are worth trying."""
    energy_kwh: float
    gain_h: tuple[float, float]
    """The kWh that one kW moves in a step, as it charges and as it discharges."""
    class_kwh: float
    worth: float
    """Of a stored kWh."""
    closing_kwh: float
    shortfall: float
    """The price of each kWh under the closing charge."""


class Path(NamedTuple):
    """The present schedule, before each step and after the last."""

    states: Ints
    starts_left: Ints
    stock_t: Floats
    stored_kwh: Floats
