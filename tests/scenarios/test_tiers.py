"""Tiered bills against NREL's PySAM 7.1.1.post1: Utilityrate5, fed by UtilityRateTools.URDBv8_to_ElectricityRates.

The recorded values are the sum of its `year1_monthly_utility_bill_w_sys` for `net_load_kw`, without escalation.
"""

import numpy as np
import pytest

from scenarios.model.charges.meter import Meter
from tests.plants import case

KWH, HOURS = "kWh", "kWh/kW"
ALL_YEAR, SUMMER_FIRST = [0] * 12, [1] * 5 + [0] * 4 + [1] * 3


def energy(*tiers, **each):
    """Each tier is its limit, unit and rate, and may add an adjustment."""
    keys = ("max", "unit", "rate", "adj")
    return [{k: v for k, v in zip(keys, tier, strict=False) if v is not None} | each for tier in tiers]


def demand(limit_kw, first_rate, last_rate):
    return [{"max": limit_kw, "rate": first_rate}, {"rate": last_rate}]


def by_month(periods, kind="energy"):
    hours = [[period] * 24 for period in periods]
    return {f"{kind}weekdayschedule": hours, f"{kind}weekendschedule": hours}


def afternoons(kind):
    weekday = {f"{kind}weekdayschedule": [[0] * 13 + [1] * 6 + [0] * 5] * 12}
    return by_month(ALL_YEAR, kind) | weekday


def fixed(per_month):
    return {"fixedchargefirstmeter": per_month, "fixedchargeunits": "$/month"}


# Real rates of the OpenEI Utility Rate Database, each with its label and the sector that it has there.
# The figures are from the copies in NREL's repositories pysam (South Central) and ComStock, and in
# we3lab/industrial-electricity-tariffs (Kutztown).
REAL = {
    # Borough of Kutztown, General Industrial Service. 539f6b35ec4f024411ec9a0f, Industrial.
    "kutztown_industrial": by_month(ALL_YEAR)
    | {
        "energyratestructure": [
            energy((150, HOURS, 0.1216), (250, HOURS, 0.1029), (300, HOURS, 0.0883), (None, HOURS, 0.0803))
        ],
        "flatdemandstructure": [demand(125, 15.36, 12.68)],
        "flatdemandmonths": ALL_YEAR,
    },
    # Alabama Power, LPME Restricted Light and Power Service, Medium. 5c3772d05457a3777d91e8ca, Commercial, over 50 kW.
    "alabama_lpme": by_month(SUMMER_FIRST)
    | fixed(51.86)
    | {
        "energyratestructure": [
            energy((250, HOURS, 0.09003), (None, HOURS, last), adj=0.02298) for last in (0.070367, 0.056413)
        ],
        "flatdemandstructure": [[{"rate": 3.64}], [{"rate": 4.74}]],
        "flatdemandmonths": [1 - period for period in SUMMER_FIRST],
    },
    # South Central Public Power District, LP1 Large Power Service. 539f6a23ec4f024411ec8beb, Industrial.
    "south_central_lp1": by_month(SUMMER_FIRST)
    | {
        "energyratestructure": [
            energy((300, HOURS, 0.049), (None, HOURS, 0.033)),
            energy((300, HOURS, 0.042), (None, HOURS, 0.029)),
        ],
        "flatdemandstructure": [demand(100, 13.5, 12.1), demand(100, 16.3, 14.9)],
        "flatdemandmonths": [1 - period for period in SUMMER_FIRST],
    },
    # Duke Energy Carolinas, I (Industrial Service). 6112939e5457a3fb29f802c8, Commercial, but for manufacturers only.
    "duke_i": by_month(ALL_YEAR)
    | fixed(19.27)
    | {
        "energyratestructure": [
            energy((125, HOURS, 0))
            + energy((3000, KWH, 0.112536), (900_000, KWH, 0.061669), (None, KWH, 0.058888), adj=0.004786)
            + energy((400, HOURS, 0))
            + energy((140_000, KWH, 0.049165), (None, KWH, 0.04995), (None, KWH, 0.047345), adj=0.004786)
        ],
        "flatdemandstructure": [demand(30, 0, 4.5087)],
        "flatdemandmonths": ALL_YEAR,
    },
    # Duke Energy Carolinas, LGS (Large General Service). 6112a77f5457a3035af802c9, Commercial.
    "duke_lgs": by_month(ALL_YEAR)
    | fixed(23.2)
    | {
        "energyratestructure": [
            energy((125, HOURS, 0))
            + energy((3000, KWH, 0.114527), (90_000, KWH, 0.067689), (None, KWH, 0.06706), adj=0.00192)
            + energy((400, HOURS, 0))
            + energy((6000, KWH, 0.063103), (140_000, KWH, 0.054839), (None, KWH, 0.053824), adj=0.00192)
        ],
        "flatdemandstructure": [demand(30, 0, 4.0167)],
        "flatdemandmonths": ALL_YEAR,
    },
    # Georgia Power, PLM-12 Power and Light Medium. 60e708a75457a3463c8b4568, Commercial, 30 to 500 kW.
    "georgia_plm": by_month(SUMMER_FIRST)
    | fixed(136)
    | {
        "energyratestructure": [
            energy(
                *zip(
                    (200, 3000, 10_000, 200_000, None, 400, 600, None),
                    [HOURS] + [KWH] * 4 + [HOURS] * 3,
                    (0, 0.112561, 0.103091, 0.088885, 0.068955, 0.011437, 0.008606, 0.007486),
                    adjustments,
                    strict=True,
                )
            )
            for adjustments in (
                (0.031718, 0.059864, 0.057502, 0.053957, 0.048984, 0.034633, 0.033927, 0.033648),
                (0.028813, 0.056898, 0.054535, 0.05099, 0.046017, 0.031666, 0.0309602, 0.030681),
            )
        ]
    },
    # Kansas City Power & Light (Missouri), MGS Primary. 5d1641195457a35716de8454, Commercial, 200 to 999 kW.
    "kansas_city_mgs": by_month(SUMMER_FIRST)
    | fixed(109.59)
    | {
        "energyratestructure": [
            energy((180, HOURS, 0.10465), (360, HOURS, 0.07168), (None, HOURS, 0.06043), adj=0.00674),
            energy((180, HOURS, 0.09046), (360, HOURS, 0.05416), (None, HOURS, 0.04561), adj=0.00674),
        ],
        "flatdemandstructure": [[{"rate": 4.006, "adj": 2.598}], [{"rate": 2.037, "adj": 2.598}]],
        "flatdemandmonths": SUMMER_FIRST,
    },
}

# Made up, for the terms that none of those has.
BLOCKS = by_month(ALL_YEAR) | {"energyratestructure": [energy((50_000, KWH, 0.09), (None, KWH, 0.05))]}
MADE_UP = {
    "time_of_use_blocks": afternoons("energy")
    | afternoons("demand")
    | {
        "energyratestructure": [
            energy((100_000, KWH, 0.05), (None, KWH, 0.04)),
            energy((100_000, KWH, 0.11), (None, KWH, 0.14)),
        ],
        "demandratestructure": [demand(300, 3, 2), demand(300, 9, 12)],
    },
    "daily_kwh": BLOCKS
    | {"energyratestructure": [energy((4000, "kWh daily", 0.09), (None, "kWh daily", 0.05))]},
    "daily_hours": BLOCKS
    | {"energyratestructure": [energy((9, "kWh/kW daily", 0.09), (None, "kWh/kW daily", 0.05))]},
    "monthly_minimum": BLOCKS | fixed(500) | {"mincharge": 10_000, "minchargeunits": "$/month"},
    "daily_minimum": BLOCKS | {"mincharge": 300, "minchargeunits": "$/day"},
    "yearly_minimum": BLOCKS | {"mincharge": 200_000, "minchargeunits": "$/year"},
    "net_metering": BLOCKS | {"dgrules": "Net Metering"},
    "net_billing": afternoons("energy")
    | {
        "dgrules": "Net Billing Instantaneous",
        "energyratestructure": [
            energy((50_000, KWH, 0.09), (None, KWH, 0.05), sell=0.02),
            energy((50_000, KWH, 0.09), (None, KWH, 0.05), sell=0.03),
        ],
    },
}
SCHEMES = ("net_metering", "net_billing")

SCALES = (0.05, 1, 40)
PYSAM_REAL_USD = {
    "kutztown_industrial": (16_126.87, 311_120.85, 12_288_054.12),
    "alabama_lpme": (13_497.06, 258_117.13, 10_300_414.61),
    "south_central_lp1": (8_788.67, 169_389.51, 6_710_060.57),
    "duke_i": (7_734.88, 140_152.88, 5_586_609.00),
    "duke_lgs": (8_193.71, 137_052.89, 5_359_595.47),
    "georgia_plm": (13_607.02, 214_944.50, 7_359_292.27),
    "kansas_city_mgs": (12_190.39, 218_821.34, 8_701_565.54),
}
PYSAM_MADE_UP_USD = {
    "time_of_use_blocks": 218_790.95,
    "daily_kwh": 171_305.34,
    "daily_hours": 174_824.79,
    "monthly_minimum": 153_181.07,
    "daily_minimum": 145_681.07,
    "yearly_minimum": 200_000.00,
    "net_metering": 122_078.64,
    "net_billing": 123_704.39,
}


def net_load_kw(scale, exports):
    """A peak of about 480 kW times `scale`. The hours of use grow from 180 a month to 640, through every tier."""
    hour = np.arange(8760)
    busy = (hour % 24 >= 10) & (hour % 24 < 16) & (hour // 24 % 7 < 5)
    load_kw = np.where(busy, 460, 20 + 400 * hour / 8760) + 20 * np.sin(hour / 5)
    return scale * (load_kw - exports * 250 * np.sin((hour % 24 - 6) * np.pi / 12).clip(min=0) * ~busy)


def yearly_bills(write, name, scales):
    grid = {"price_per_kwh": None, "urdb": str(write("rate.json", (REAL | MADE_UP)[name]))}
    if name in SCHEMES:
        grid |= {"export_scheme": name, "export_limit_kw": 1e6}
    # SAM's year begins on a Monday and has 365 days.
    plant = case(currency="USD", time={"start": "2018-01-01", "days": 365}, grid=grid)
    loads_kw = [net_load_kw(scale, name in SCHEMES) for scale in scales]
    meters = [Meter(plant.axis, kw.clip(min=0), (-kw).clip(min=0), kw.clip(min=0)) for kw in loads_kw]
    return [sum(plant.tariff.by_month(meter).values()).sum() for meter in meters]


@pytest.mark.parametrize("name", [name for name in REAL if not name.startswith("duke")])
def test_a_real_rate_agrees_with_pysam_to_the_cent(write, name):
    assert yearly_bills(write, name, SCALES) == pytest.approx(PYSAM_REAL_USD[name], abs=0.01)


@pytest.mark.parametrize("name", MADE_UP)
def test_a_made_up_rate_agrees_with_pysam_to_the_cent(write, name):
    assert yearly_bills(write, name, [1]) == pytest.approx([PYSAM_MADE_UP_USD[name]], abs=0.01)


@pytest.mark.parametrize(
    ("name", "last_price", "steps"),
    [
        ("duke_i", 0.047345 + 0.004786, [(140_000, 0.049165 - 0.04995)]),
        ("duke_lgs", 0.053824 + 0.00192, [(6000, 0.063103 - 0.054839), (140_000, 0.054839 - 0.053824)]),
    ],
)
def test_blocks_in_a_second_band_of_hours_differ_by_two_faults_of_pysam(write, name, last_price, steps):
    """It leaves energy past the last cap unbilled, and bills a negative amount in a block that ends below its band."""
    month = np.repeat(range(12), 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]))
    expected = list(PYSAM_REAL_USD[name])
    for place, scale in enumerate(SCALES):
        for load_kw in (net_load_kw(scale, exports=False)[month == each] for each in range(12)):
            band_begins_kwh, cap_kwh = 125 * load_kw.max(), 400 * load_kw.max()
            expected[place] += last_price * max(load_kw.sum() - cap_kwh, 0)
            expected[place] += sum(drop * max(band_begins_kwh - limit_kwh, 0) for limit_kwh, drop in steps)
    assert yearly_bills(write, name, SCALES) == pytest.approx(expected, abs=0.01)
