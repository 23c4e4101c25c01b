"""The screen on which a schedule is painted by hand, while silo levels, violations and cost follow."""

import asyncio
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nicegui import events, run, ui

from scenarios.errors import InputError
from sunkiln.app import folder, widgets
from sunkiln.app.bench import Bench, opened
from sunkiln.app.hand_charts import level_chart, level_chart_px, machine_chart
from sunkiln.app.jobs import as_argument, command_line
from sunkiln.app.trial import Trial
from sunkiln.render.page import counted, number

_MOST_DAYS = 31
"""A longer run could not be played again within a second."""
_REPAIR_LIMIT_S = 20
_MOST_CELLS = 200
"""In a row. More would be too narrow to hit."""
_SHOWN_VIOLATIONS = 4
_STARTS = {
    "optimize": "The optimizer",
    "peak_rules": "An operator who plans the week",
    "solar_rules": "An operator who minds PV",
    "rules": "An operator",
}


class HandScreen:
    """The chart of the machines is plain HTML, which static/paint.js lets the pointer paint on."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._text, self._first_day = bench, "", 0
        self._trial: Trial | None = None
        self._settings: list[str] = []
        self._brush: dict[str, int] = {}
        self._turns = asyncio.Lock()
        self._area = ui.column().classes("w-full gap-1")
        ui.on("paint", self._paint)

    async def open(self) -> None:
        """Start from the optimizer's schedule, unless the scenario is as it was."""
        bench = self._bench
        if self._text == bench.document.text:
            return
        earlier = self._trial
        self._text, self._trial, self._first_day = bench.document.text, None, 0
        days = bench.document.get(("time", "days"))
        self._settings = [f"time.days={_MOST_DAYS}"] if isinstance(days, int) and days > _MOST_DAYS else []
        self._area.clear()
        with self._area:
            ui.spinner()
            ui.label("The optimizer is making a schedule to start from.").classes("quiet")
        problems: tuple[str, ...] = ()
        try:
            limit = f"control.time_limit_s={_REPAIR_LIMIT_S}"
            trial = await run.io_bound(
                lambda: Trial(opened(bench.document.path, self._text, *self._settings, limit)[1], earlier)
            )
        except InputError as error:
            trial, problems = None, error.problems
        self._area.clear()
        with self._area:
            widgets.lines(problems, "problem")
            if trial:
                self._trial = trial
                self._build(trial)

    def _build(self, trial: Trial) -> None:
        case, axis = trial.case, trial.case.axis
        self._days = min(max(_MOST_CELLS // axis.steps_in(24), 1), 7, axis.days)
        with ui.row().classes("w-full items-center gap-2"):
            self._repair = ui.button("Repair", icon="build", on_click=partial(self._do, trial.repair)).props(
                "no-caps"
            )
            ui.button("Undo", icon="undo", on_click=partial(self._do, trial.undo)).props("flat no-caps")
            with ui.dropdown_button("Start again from", auto_close=True).props("flat no-caps"):
                for policy, title in _STARTS.items():
                    ui.item(title, on_click=partial(self._do, partial(trial.restart, policy)))
            ui.button("Save as a plan", icon="save", on_click=self._save).props("flat no-caps")
            if axis.days > self._days:
                pages = {
                    day: f"{axis.local(axis.day_edges[day]):%a %d %b}"
                    for day in range(0, axis.days, self._days)
                }
                widgets.choice("Show from", pages, 0, on_change=self._turn_page).classes(
                    "w-36", remove="w-56"
                )
            for name, machine in case.machines.items():
                if len(machine.points) > 1:
                    points = {n: point.name or "full rate" for n, point in enumerate(machine.points, start=1)}
                    widgets.choice(
                        f"Paint {name} as",
                        points,
                        1,
                        on_change=lambda e, n=name: self._brush.update({n: e.value}),
                    )
            self._busy = ui.spinner()
        self._busy.visible = False
        limits = [f"These are the run's first {_MOST_DAYS} days."] * bool(self._settings)
        limits += [
            f"The {store.label} follows an operator's rules here, so Run finds a lower cost."
            for store in case.stores
        ]
        widgets.lines(limits, "quiet")
        self._figures = ui.row().classes("w-full gap-2 no-wrap")
        self._grid = ui.html("", sanitize=False).classes("w-full")
        self._notes = ui.column().classes("notes")
        self._chart = ui.echart({}).classes("w-full").style(f"height: {level_chart_px(case)}px")
        self._saved = ui.column().classes("w-full")
        self._draw("Drag along a row to switch its hours on or off.")

    def _turn_page(self, event: events.ValueChangeEventArguments[int]) -> None:
        self._first_day = event.value
        self._draw()

    async def _paint(self, event: events.GenericEventArguments) -> None:
        if trial := self._trial:
            row, first, last, on = (int(event.args[key]) for key in ("row", "first", "last", "on"))
            name = list(trial.case.machines)[row]
            await self._do(
                partial(trial.switch, name, slice(first, last + 1), self._brush.get(name, 1) * bool(on))
            )

    async def _do(self, change: Callable[[], str | None]) -> None:
        """One change after the other, beside the page."""
        async with self._turns:
            self._busy.visible = True
            try:
                remark = await run.io_bound(change)
            finally:
                self._busy.visible = False
            self._draw(remark or "")

    def _save(self) -> None:
        if self._trial and self._bench.save():
            name = folder.keep(f"{Path(self._bench.name).stem}_plan.csv", self._trial.as_csv())
            settings = [f"--set={each}" for each in self._settings]
            self._saved.clear()
            with self._saved:
                widgets.command(
                    command_line(["validate", self._bench.argument, as_argument(name), "--repair", *settings])
                )
            ui.notify(f"Saved as {name}.")

    def _draw(self, remark: str = "") -> None:
        trial = self._trial
        assert trial
        edges, violations = trial.case.axis.day_edges, trial.now.outcome.violations
        span = slice(
            int(edges[self._first_day]), int(edges[min(self._first_day + self._days, len(edges) - 1)])
        )
        self._repair.enabled = bool(violations)
        self._figures.clear()
        with self._figures:
            for title, figure, style in _figures(trial):
                with ui.column().classes(f"figure {style}"):
                    ui.label(title).classes("quiet")
                    ui.label(figure).classes("text-lg")
        self._grid.content = machine_chart(trial, span)
        self._notes.clear()
        with self._notes:
            widgets.lines([remark] if remark else [], "quiet")
            widgets.lines((violation.message for violation in violations[:_SHOWN_VIOLATIONS]), "problem")
            widgets.lines(
                [f"And {len(violations) - _SHOWN_VIOLATIONS:,} more."]
                * (len(violations) > _SHOWN_VIOLATIONS),
                "quiet",
            )
        self._chart.options.clear()
        self._chart.options.update(level_chart(trial, span))
        self._chart.update()


def _figures(trial: Trial) -> list[tuple[str, str, str]]:
    outcome, money = trial.now.outcome, trial.case.currency
    more = outcome.comparable_cost - trial.reference.outcome.comparable_cost
    return [
        ("Cost", f"{number(outcome.cost.total)} {money}", ""),
        ("Against the optimizer, at equal tonnes", f"{'+' * (round(more) > 0)}{number(more)} {money}", ""),
        ("Peak", f"{number(outcome.energy.peak_demand_kw)} kW", ""),
        ("Orders unmet", f"{number(outcome.tonnes.unmet)} t", "bad" * bool(round(outcome.tonnes.unmet))),
        (
            "Limits",
            counted(len(outcome.violations), "violation").capitalize(),
            "bad" if outcome.violations else "good",
        ),
    ]
