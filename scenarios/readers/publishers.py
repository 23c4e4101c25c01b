"""The little that must be known about each publisher of prices. The general reader does the rest."""

from dataclasses import dataclass, field

from scenarios.readers.table import Table
from scenarios.readers.timeline import Hints


@dataclass(frozen=True)
class Publisher:
    name: str = "table"
    hints: Hints = field(default_factory=Hints)
    price_column: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    """By header, where the header does not say."""


def recognise(table: Table) -> tuple[Publisher, Table]:
    """The publisher, and the table without rows that are not its main series."""
    header = " ".join(table.header).lower()
    if "settlementdate" in header and "rrp" in header:
        return Publisher(
            "AEMO", Hints("UTC+10", "end"), "RRP", {"RRP": "AUD/MWh", "TOTALDEMAND": "MW"}
        ), table
    if header.startswith("mtu"):
        price = next((name for name in table.header if name.lower().startswith("day-ahead")), None)
        sequences = table.columns[table.header.index("Sequence")] if "Sequence" in table.header else []
        if any(cell.endswith("1") for cell in sequences) and any(cell.endswith("2") for cell in sequences):
            first = table.keep(row for row, cell in enumerate(sequences) if not cell.endswith("2"))
            return Publisher("ENTSO-E, auction sequence 1", price_column=price), first
        return Publisher("ENTSO-E", price_column=price), table
    smard_zones = ("deutschland/luxemburg", "germany/luxembourg", "originalauflösung", "original resolution")
    if any(words in header for words in (*smard_zones, "berechnete auflösung", "calculated resolution")):
        return Publisher("SMARD", Hints("Europe/Berlin", "start")), table
    return Publisher(), table
