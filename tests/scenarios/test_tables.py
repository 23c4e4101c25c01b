"""Tables as people download, export and type them. Each file here was made for its test."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.readers import sheet
from tests.plants import case

HOURS = list(range(24))
BERLIN = {"timezone": "Europe/Berlin"}


def rows(pattern, header="time,price (EUR/kWh)", hours=HOURS):
    """A line for each hour h, whose price is h. `e` is the hour's end, and `k` the price per MWh."""
    return "\n".join([header, *(pattern.format(h=h, e=h + 1, k=1000 * h) for h in hours)]) + "\n"


PLAIN = rows("2026-06-01 {h:02}:00,{h}")


def priced(write, content, time=None, **keys):
    return case(grid={"price_per_kwh": {"file": str(write("p.csv", content)), **keys}}, time=time or {})


def prices(write, content, time=None, **keys):
    return priced(write, content, time, **keys).tariff.price_per_kwh.round(9).tolist()


ODDITIES = {
    "titles and footers": "Prices\nFrom,2026-06-01\nTo,2026-06-02\n\n"
    + PLAIN
    + "\nTotal,276\nExported on 2026-07-01",
    "units under the header": rows("2026-06-01T{h:02}:00,{k}", "time,price\n,EUR/MWh"),
    "utf-16 and tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "gbk, 24:00 and two columns": rows("2026年6月1日,{e}:00,{k}", "日期,时刻,日前电价(元/兆瓦时)").encode(
        "gbk"
    ),
    "cp1252, decimal commas and thousands": rows("01.06.2026 {h:02}:00;{h}.000,00", "Datum;Preis [€/MWh]")
    .replace(";0.000", ";0")
    .encode("cp1252"),
    "separator line": "sep=|\n" + PLAIN.replace(",", "|"),
    "cents": rows("2026-06-01 {h}:00,{h}00", "time,price ct/kWh"),
    "newest first": rows("2026-06-01 {h:02}:00,{h}", hours=HOURS[::-1]),
    "joined files": rows("2026-06-01 {h:02}:00,{h}", hours=HOURS[:13])
    + rows("2026-06-01 {h:02}:00,{h}", hours=HOURS[12:]),
    "hours 1 to 24": rows("20260601,{e},{h}", "date,hour,EUR/kWh"),
    "ranges of the day": rows("6/1/2026,{h:02}:00-{e:02}:00,{h}", "day,period,EUR/kWh"),
    "named ends": rows("2026-06-01 {e:02}:00,{h}", "interval ending,EUR/kWh").replace("06-01 24", "06-02 00"),
    "midnight on its own date": rows("01/06/2026 {e:02}:00,{h}").replace(" 24:", " 00:"),
    "a row a day": "date,"
    + ",".join(f"{h + 1}:00" for h in HOURS)
    + ",unit\n2026-06-01,"
    + ",".join(map(str, HOURS))
    + ",EUR/kWh",
    "parts": rows("2026,6,1,{h},{h}", "Year,Month,Day,Hour,EUR/kWh"),
    "unix time": "timestamp,EUR/kWh\n" + "".join(f"{1780272000 + 3600 * h},{h}\n" for h in HOURS),
    "day numbers": "date,EUR/kWh\n" + "".join(f"{46174 + h / 24:.6f},{h}\n" for h in HOURS),
    "day numbers and times": rows("46174,{h}:00,{h}", "date,time,EUR/kWh"),
    "an index and signs": rows("{h}, 2026-06-01 {h}:00 , €{h}", ",time,price per kWh"),
    "another zone in the header": "time (UTC+2),EUR/kWh\n"
    + "".join(f"{dt.datetime(2026, 6, 1, 2) + dt.timedelta(hours=h)},{h}\n" for h in HOURS),
    "smard in english": "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions\n"
    + "".join(
        f"{dt.datetime(2026, 6, 1, 2) + dt.timedelta(hours=h):%b %d, %Y %I:%M %p};-;{1000 * h:,.2f}\n"
        for h in HOURS
    ),
    "aemo": "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
    + "".join(
        f"NSW1,{dt.datetime(2026, 6, 1, 10) + dt.timedelta(minutes=m):%Y/%m/%d %H:%M:%S},7,{(m - 1) // 60}e3,TRADE\n"
        for m in [*range(30, 721, 30), *range(725, 1441, 5)]
    ),
    "entso-e with two auctions": '"MTU (UTC)","Sequence","Day-ahead Price (EUR/MWh)"\n'
    + "".join(
        f'"01/06/2026 {h:02}:00:00 - 01/06/2026 {h:02}:59:59","Sequence {n}","{1000 * h * n}"\n'
        for h in HOURS
        for n in (1, 2)
    ),
}


@pytest.mark.parametrize("name", ODDITIES)
def test_an_odd_table_gives_the_same_prices(write, name):
    assert prices(write, ODDITIES[name]) == HOURS


def test_a_workbook_with_a_cover_sheet(write):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    table = book.create_sheet("Prices")
    for row in [["day", "time", "EUR/kWh"], *([dt.date(2026, 6, 1), dt.time(h), h + 0.125] for h in HOURS)]:
        table.append(row)
    book.save("p.xlsx")
    assert prices(write, Path("p.xlsx").read_bytes()) == [h + 0.125 for h in HOURS]


@pytest.mark.parametrize(
    ("day", "stamps", "form"),
    [
        ("2026-03-29", [0, 1, *range(3, 24)], {}),
        ("2026-10-25", [0, 1, 2, *range(2, 24)], {}),
        ("2026-03-29", [1, 2, *range(4, 25)], {"stamps": "end"}),
        ("2026-03-29", [1, *range(3, 25)], {"stamps": "end"}),
        ("2026-10-25", [1, 2, *range(2, 25)], {"stamps": "end"}),
        ("2026-10-25", [1, 2, 3, *range(3, 25)], {"stamps": "end"}),
    ],
)
def test_clock_changes_however_they_are_stamped(write, day, stamps, form):
    text = "time,EUR/kWh\n" + "".join(f"{day} {hour}:00,{n}\n" for n, hour in enumerate(stamps))
    assert prices(write, text, BERLIN | {"start": day}, **form) == list(range(len(stamps)))


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_numbered_hours_count_elapsed_time_through_a_clock_change(write, day, hours):
    text = "date,hour,EUR/kWh\n" + "".join(f"{day},{n + 1},{n}\n" for n in range(hours))
    assert prices(write, text, BERLIN | {"start": day}) == list(range(hours))


@pytest.mark.parametrize(
    ("content", "says", "keys"),
    [
        (rows("2026-06-01 {h}:00,{k}", "time,price"), "Set unit", {"unit": "EUR/MWh"}),
        (
            rows("2026-06-01 {h}:00,{h},7", "time,north EUR/kWh,south EUR/kWh"),
            "Set column",
            {"column": "north"},
        ),
        (
            rows("2026-06-01 {h}:00;{h}.000", "time;EUR/MWh").replace(";0.000", ";0"),
            "Set decimal",
            {"decimal": ","},
        ),
        (
            rows("2026-06-01 {h}:00,N,{h}\n2026-06-01 {h}:00,S,99", "time,zone,EUR/kWh"),
            'where: {"zone": "N"}',
            {"where": {"zone": "N"}},
        ),
        (PLAIN.replace("2026-06-01 05:00,5\n", ""), "no value at 2026-06-01T05:00", {"fill": "linear"}),
        (PLAIN.replace(":00,5\n", ":00,n/a\n"), "no value at 2026-06-01T05:00", {"fill": "linear"}),
    ],
)
def test_what_a_file_does_not_tell_is_asked_for_with_the_key_that_settles_it(write, content, says, keys):
    with pytest.raises(InputError) as refusal:
        prices(write, content)
    assert says in str(refusal.value)
    assert prices(write, content, **keys) == HOURS


def test_an_open_date_order_is_asked_for(write):
    text, period = rows("02/01/2026 {h}:00,{h}"), {"start": "2026-01-02", "days": 31}
    with pytest.raises(InputError, match="Set date_order to dmy or mdy"):
        prices(write, text, period, fill="zero")
    assert prices(write, text, period, fill="zero", date_order="mdy")[-24:] == HOURS


@pytest.mark.parametrize(
    ("content", "time", "says"),
    [
        (PLAIN.replace(":00,5\n", ":00,inf\n"), {}, 'p.csv:7: "inf"'),
        (PLAIN.replace(":00,5\n", ":00,5,5\n"), {}, "p.csv:7: has 3 cells"),
        (PLAIN.replace("06-01 02:00", "06-31 02:00"), {}, "p.csv:4"),
        (PLAIN.replace("01 01:00", "01 O1:00"), {}, "p.csv:3"),
        (PLAIN.replace("06-01", "03-29"), BERLIN | {"start": "2026-03-29"}, r"set timezone: UTC\+1"),
        (PLAIN, {"start": "2027-01-01"}, "It covers 2026-06-01"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text file|not valid"),
        (b"PK\x03\x04 broken", {}, "no readable workbook"),
    ],
)
def test_a_fault_is_refused_with_its_place(write, content, time, says):
    with pytest.raises(InputError, match=says):
        prices(write, content, time)


def test_too_many_rows_are_refused(write, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit of 10 rows"):
        prices(write, PLAIN)


@pytest.mark.parametrize(("fill", "value"), [("previous", 4), ("zero", 0), ("previous_day", 5)])
def test_a_filled_gap_is_reported(write, fill, value):
    text = PLAIN + PLAIN.replace("06-01", "06-02").replace("2026-06-02 05:00,5\n", "")
    plant = priced(write, text, {"days": 2}, fill=fill)
    assert plant.tariff.price_per_kwh[29] == value
    assert f"1 h in 1 gap are filled ({fill})" in plant.warnings[-1]


def test_another_currency_is_flagged_and_an_adder_comes_on_top(write):
    plant = priced(write, PLAIN.replace("EUR", "USD"), adder_per_kwh=0.5)
    assert plant.tariff.price_per_kwh.tolist() == [h + 0.5 for h in HOURS]
    assert "is in USD, but the scenario's currency is EUR" in plant.warnings[-1]


def test_files_that_follow_each_other_are_joined(write):
    parts = [
        str(write(f"{n}.csv", rows("2026-06-01 {h}:00,{h}", hours=hours)))
        for n, hours in enumerate([HOURS[10:], HOURS[:12]])
    ]
    assert case(grid={"price_per_kwh": {"file": parts}}).tariff.price_per_kwh.tolist() == HOURS


@pytest.mark.parametrize(
    ("header", "value", "kw"),
    [("kW", 8, 8), ("Usage_kWh", 2, 8), ("load (MW)", 2, 2000), ("电量(万千瓦时)", 1, 40_000)],
)
def test_a_meter_gives_power_or_energy_in_each_row(write, header, value, kw):
    text = f"time,{header}\n" + "".join(
        f"2026-06-01 {m // 60}:{m % 60:02},{value}\n" for m in range(0, 1440, 15)
    )
    assert set(case(plant={"base_load_kw": {"file": str(write("m.csv", text))}}).base_load_kw) == {kw}


@pytest.mark.parametrize(("header", "rate"), [("tonnes", 10), ("t/d", 10), ("orders_t_per_h", 240)])
def test_orders_may_come_by_the_day(write, header, rate):
    text = f"date,{header}\n2026-06-01,240\n2026-06-02,240\n"
    assert set(
        case(demand={"cement": {"t_per_h": {"file": str(write("d.csv", text))}}}).demand_t_per_h["cement"]
    ) == {rate}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    seed=st.integers(0, 999),
    day=st.sampled_from(["2026-03-28", "2026-10-24", "2024-02-28", "2025-12-31", "2026-05-11"]),
    zone=st.sampled_from(["Europe/Berlin", "Asia/Kolkata", "America/New_York"]),
    minutes=st.sampled_from([5, 15, 30, 60]),
    date=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d-%b-%y", "%Y%m%d"]),
    clock=st.sampled_from(["%H:%M", "%H:%M:%S", "%I:%M %p"]),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_a_random_series_in_a_random_dialect_reads_back_equal(
    write, seed, day, zone, minutes, date, clock, marks, encoding, newline, flags
):
    (separator, decimal), (split, ending, per_mwh, titled, backwards) = marks, flags
    first = dt.datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    edges = range(int(first.timestamp()), int((first + dt.timedelta(3)).timestamp()) + 1, 60 * minutes)
    values = np.random.default_rng(seed).uniform(-0.5, 2.5, len(edges) - 1).round(5)
    lines = []
    for edge, value in zip(edges[1:] if ending else edges, values, strict=False):
        moment = dt.datetime.fromtimestamp(edge, ZoneInfo(zone))
        number = f"{value * 1000:.2f}" if per_mwh else f"{value:.5f}"
        lines.append(
            f"{moment:{date}}{separator if split else ' '}{moment:{clock}}{separator}{number.replace('.', decimal)}"
        )
    header = separator.join(
        [*["date"] * split, "end time" if ending else "time", f"price €/{'M' if per_mwh else 'k'}Wh"]
    )
    text = newline.join(
        [
            *["Report for 2020-01-01", ""] * titled,
            header,
            *lines[:: -1 if backwards else 1],
            *["", "End of report"] * titled,
        ]
    )
    found = prices(write, text.encode(encoding), {"start": day, "days": 3, "timezone": zone})
    assert found == pytest.approx(values.reshape(-1, 60 // minutes).mean(axis=1))
