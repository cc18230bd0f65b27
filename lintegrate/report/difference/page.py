"""The text and the page that put two plans side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lintegrate.report.difference import tables
from lintegrate.report.difference.map import map_section
from lintegrate.report.difference.rules import rules_section
from lintegrate.report.parts.looks import Labels
from lintegrate.report.parts.page import Page, Section, Table
from lintegrate.report.plan.tables import stop_names
from lintegrate.report.plan.terms import MINUTES_WITH_WAIT, hours_of_operation
from lintegrate.report.study.figures import signed
from lintegrate.report.study.links import change_names, linked_page, links_to
from lintegrate.studies.difference import Difference
from lintegrate.studies.stored_pair import caveats
from lintegrate.words import counted, passenger_count, set_off

_MOST_PAIRS, _MOST_LINES_IN_TERMINAL = 10, 20


class DifferenceReport:
    """Shows a `Difference`. `titles`, `labels` and the feeds' `dates` are those of the earlier and the later plan."""

    def __init__(
        self, difference: Difference, titles: tuple[str, str], labels: tuple[Labels, Labels], dates: tuple[str, str]
    ) -> None:
        self._dates = dates
        self._difference, self._titles, self._labels = difference, titles, labels
        old, new = difference.before.instance, difference.after.instance
        assert old is not None and new is not None
        every_stop = replace(new.ptn, stops={**old.ptn.stops, **new.ptn.stops})  # Dropped stops need their names too.
        self._instance = replace(new, ptn=every_stop)
        self._figures = tables.figure_data(difference)
        self._lines = tables.line_data(self._instance, difference.lines, change_names(difference.lines, *labels))

    def as_text(self) -> str:
        """For a terminal. It leaves out the map, the winners, and the lines in which only the times differ."""
        lines = self._lines[self._lines["change"] != "times"]
        more = len(lines) - _MOST_LINES_IN_TERMINAL
        text = [f"--json and --out list the other {counted(more, 'line')}."] * (more > 0)
        sections = [
            Section("Figures", list(self._hours()), [tables.figure_table(self._figures)]),
            Section("Lines", text, list(tables.line_table(lines.head(_MOST_LINES_IN_TERMINAL)))),
            *self._passengers(in_terminal=True),
        ]
        return Page("", "", self._lead(), [], sections).as_text()

    def files(self, figure_format: str = "svg") -> dict[Path, str | bytes | None]:
        """The page with its figure and its tables, and the page of each of the two plans."""
        difference, exports = self._difference, {"figures": self._figures, "lines": self._lines}
        if difference.journeys is not None:
            exports["journeys"] = self._named(difference.journeys)
        sections = [
            *map_section(self._instance, difference),
            *self._passengers(),
            Section("Lines", [self._line_counts()] * self._lines.empty, list(tables.line_table(self._lines))),
            Section(
                "Figures", ["Minutes are means per journey.", *self._hours()], [tables.figure_table(self._figures)]
            ),
            rules_section(difference.before, difference.after, self._dates),
        ]
        outcomes = {"before": difference.before, "after": difference.after}
        heading = "What changes", " → ".join(self._titles), self._lead()
        warnings = list(caveats(difference))
        page = Page(*heading, list(self._key_figures()), sections, warnings, exports, links=links_to(outcomes))
        files = page.files(figure_format)
        for (name, outcome), labels in zip(outcomes.items(), self._labels, strict=True):
            files |= linked_page(name, outcome, labels)
        return files

    def _lead(self) -> str:
        counts = self._difference.passengers
        if counts is None:
            return f"{self._line_counts()} Journeys are not compared: that needs a demand and two timetables."
        gain, lose, same = (_rounded(counts[key]) for key in ("gain", "lose", "unchanged"))
        sentences = [f"Per period, {gain} passengers gain time, {lose} lose time, and {same} see no change."]
        for key, words in (("lose_route", "lose their route"), ("gain_route", "get a route that they did not have")):
            sentences += [f"Another {_rounded(counts[key])} {words}."] * bool(counts[key])
        if (losers := self._difference.losers(1)) is not None and len(losers):
            worst = self._named(losers).iloc[0]
            is_cut_off = pd.isna(worst["change"])
            loss = ": their route" if is_cut_off else f" in all, at {_minutes(worst['change'])} minutes each"
            sentences.append(f"Those {_between(worst)} lose most{loss}.")
        sentences += ["The demand is an estimate."] * self._instance.demand_is_estimate
        return " ".join([*sentences, self._line_counts()])

    def _hours(self) -> Iterator[str]:
        """What the costs cover, where both plans agree in that. Otherwise there is a warning."""
        outcomes = self._difference.before, self._difference.after
        hours = {hours_of_operation(each.instance) for each in outcomes if each.instance}
        if len(hours) == 1 and all(each.plan and each.plan.tours and not each.plan.trips_given for each in outcomes):
            yield f"Vehicles and operating cost cover {hours.pop()}. Passengers are counted for one period."

    def _line_counts(self) -> str:
        counts = Counter[str](line.change for line in self._difference.lines)
        parts = [f"{counts[change]:,} {words}" for change, words in tables.CHANGE_WORDS.items() if change in counts]
        return f"Lines: {', '.join(parts)}." if parts else "No line differs."

    def _key_figures(self) -> Iterator[tuple[str, str]]:
        if counts := self._difference.passengers:
            yield "Passengers who gain", _rounded(counts["gain"] + counts["gain_route"])
            yield "Passengers who lose", _rounded(counts["lose"] + counts["lose_route"])
            if compared := counts["gain"] + counts["lose"] + counts["unchanged"]:
                mean = (counts["minutes_lost"] - counts["minutes_gained"]) / compared
                yield MINUTES_WITH_WAIT, tables.with_sign(mean, 2)
        for row in self._figures.dropna().itertuples():
            if row.figure in ("Lines", "Vehicles"):
                yield row.figure, f"{row.before:,.0f} → {row.after:,.0f}"
            elif row.figure == "Operating cost (f4)":
                yield "Operating cost", signed(row.share)

    def _passengers(self, in_terminal: bool = False) -> Iterator[Section]:
        journeys, losers = self._difference.journeys, self._difference.losers(_MOST_PAIRS)
        if journeys is None or losers is None:
            return
        parts: list[Table] = []
        text = "Nobody loses."
        if len(losers):
            parts.append(tables.pair_table(self._named(losers), "Who loses most", in_terminal))
            text = "The OD pairs are ranked by the minutes that all their passengers lose together."
        if (journeys["change"] > 0).any():
            usual, severe = (_minutes(_loss_reached_by(journeys, share)) for share in (1 / 2, 1 / 20))
            text += f" Of those who lose time, half lose at least {usual} minutes, and one in twenty at least {severe}."
        newly_served = journeys[journeys["effect"] == "gain_route"].sort_values("passengers", ascending=False)
        winners = pd.concat([newly_served, journeys[journeys["effect"] == "gain"][::-1]]).head(_MOST_PAIRS)
        if len(winners) and not in_terminal:
            parts.append(tables.pair_table(self._named(winners), "Who gains most"))
        if journeys["change"].fillna(0).any():
            parts.insert(0 if in_terminal else len(parts), tables.band_table(journeys))
        if parts:
            text += " Minutes are as passengers perceive them, with the wait at the origin."
        yield Section("Who loses and who gains", [text], parts)

    def _named(self, pairs: pd.DataFrame) -> pd.DataFrame:
        ends = {"from": pairs["origin"], "to": pairs["destination"]}
        return pairs.assign(**{key: stop_names(self._instance, stops) for key, stops in ends.items()})


def _loss_reached_by(journeys: pd.DataFrame, share: float) -> float:
    """The minutes that this share of the losing passengers lose at least. Each pair counts by its passengers."""
    losses = journeys[journeys["change"] > 0].sort_values("change", ascending=False)
    is_reached = losses["passengers"].cumsum() >= share * losses["passengers"].sum()
    return float(losses["change"][is_reached].iloc[0])


def _between(pair: pd.Series) -> str:
    return f"from {set_off(pair['from'])} to {set_off(pair['to'])}"


def _rounded(passengers: float) -> str:
    return passenger_count(round(passengers) if passengers >= 10 else passengers)


def _minutes(minutes: float) -> str:
    return f"{minutes:.2g}" if minutes < 0.1 else f"{minutes:,.1f}"
