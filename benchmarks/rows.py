"""What is measured, within which limit, and what it should reach.

The rows that are not `long` take about an hour and a half together.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement
from pathlib import Path

_TOY_BINARY_BEST = {"0,10,1": 399_732.98, "0,1,0": 17_434, "0,0,1": 201_301.53, "0,40,1": 992_202.98}
_TIMPASSLIB_RECORDS = {
    "toy_2": 19_114,
    "grid": 48_827,
    "Erding_NDP_S020": 12_228_304,
    "Schweiz_Fernverkehr": 61_855_004,
}
_PESPLIB_RECORDS = {"R1L1": 29_824_049, "R1L1v": 42_391_128, "R4L4": 35_799_285, "BL1": 6_134_104}
_MDVSP_RECORDS = {
    "m4n500s0": 1_289_114,
    "m4n500s1": 1_241_618,
    "m8n500s1": 1_276_919,
    "m4n1000s0": 2_516_247,
    "m8n1000s0": 2_422_112,
}
_DAYS_WITH_DEPOTS = ("hart", "kaunas")
"""Their depots, in the folder `depots`, are invented."""
_TIMPASS_TARGETS = {"athens": 11_770_000, "grid": 47_000, "ring": 56_850, "goevb": 15_300_000}
_LINTIM_OBJECTIVES_AND_GAINS = {
    "toy": (1_226_242, 0.49),
    "athens": (15_517_090, 0.11),
    "goevb": (26_437_218, 0.06),
    "grid": (3_254_545, 0.184),
    "ring": (6_769_416, 0.25),
}
_LINTIM_GOEVB_TRAVEL_TIME = 15_821_361
_WAITING_REFERENCES = {
    "toy": (41_217, 41_263 + 1_253),
    "athens": (18_320_096, 18_463_191 + 781_537),
    "grid": (80_441, 80_488 + 256),
    "ring": (100_959, 100_894 + 574),
}
"""What a plain annealing with exact scores reaches on LinTim's lines: without crowding, and with a factor of 1."""
_LINTIM_GOEVB_WITH_WAIT = 22_848_063
_VALUES_OF_TIME = {"town": 10, "athens": 150, "grid": 300}
_DAYS = {
    "cairns": ("--date 2014-05-27", -13.5, 44),
    "marin": ("--date 2026-04-21", -2.8, 46),
    "bart": ("--date 2018-06-05 --demand gtfs/bart-weekday-demand.csv", -4.5, 74),
    "kuopio": ("--date 2016-10-26", -9, 89),
    "hart": ("--date 2021-01-12", -4.5, 122),
    "kaunas": ("--date 2018-06-19", -1.5, 368),
}
"""The options for each feed, the gain to reach in per cent, and the fewest vehicles that a plain search finds."""
_MUMFORD = {
    "mandl1": (15_570, 10.18, 10.18),
    "mumford0": (342_160, 14.09, 13.88),
    "mumford1": (1_926_170, 21.69, 21.33),
    "mumford3": (6_394_950, 27.60, 26.90),
}
"""The passengers, and the minutes per passenger: the best in a journal, and what a plain annealing reaches."""
_GAINS_OF_NEW_LINES = {"athens": (13_886_531, 0.02), "grid": (2_652_702, 0.1), "ring": (5_068_318, 0.1)}
"""What `full` of the first release reaches on LinTim's pool, and the share that new lines should save."""
_PROVED = 1e-6


@dataclass(frozen=True)
class Row:
    """One command on one dataset.

    Attributes
    ----------
    dataset
        A path in the folder of public data, or "example" and its arguments, or "copies", their number and a feed.
    command
        A relative path in it lies in the folder of public data too.
    figure
        The key of the JSON reply that is the row's value. "block" is the objective of the command's own block, and
        "rerouted" is the objective at the default weights once passengers have chosen their routes anew.
    reference
        The listed record, the best known value or LinTim's result.
    targets
        The most that each measure may be: value, gap, seconds, first_plan_seconds, peak_mb, of_today or load_factor.
    scored_with
        Options under which the plan is evaluated for its value, if they are not those of the command.
    quick, long
        Whether the row is for daily use, and whether it is left out of the main benchmark.
    cold
        Whether the run must compile the search first, as it does after installation.
    """

    name: str
    dataset: str
    command: str
    limit: float | None
    figure: str
    targets: dict[str, float]
    reference: float | None = None
    weights: str | None = None
    quick: bool = False
    long: bool = False
    cold: bool = False
    scored_with: str = ""

    @property
    def stages(self) -> str:
        """The block that decides the value, as the JSON reply names it. For `seq` that is the timetable."""
        words = self.command.split()
        if words[0] != "int":
            return {"full": "1-4", "vehicles": "4"}.get(words[0], "3")
        return "-".join(dict.fromkeys(words[1].split("-")))

    @property
    def is_library(self) -> bool:
        return self.dataset.startswith(("timpasslib", "pesplib", "mdvsp"))

    @property
    def result_file(self) -> str:
        """The file that holds the plan for a library instance."""
        return "Vehicles.csv" if self.command == "vehicles" else "Timetable.csv"

    @property
    def is_day(self) -> bool:
        """Whether the command plans a whole day. It checks its own plan, and the value is a figure of the new one."""
        return self.command.startswith("day ")

    @property
    def inputs(self) -> list[str]:
        """The paths in the folder of public data that the row reads."""
        return [word for word in shlex.split(f"{self.dataset} {self.command}") if "/" in word]

    @property
    def baselines(self) -> tuple[str, ...]:
        if self.limit is None or self.is_day or self.scored_with or self.command == "vehicles":
            return ()
        if "--origin-wait" in self.command or "--new-lines" in self.command:  # The integer program declines these.
            return ()
        return ("milp", "cpsat") if self.is_library or "--keep" in self.command else ("milp",)


def _proofs() -> Iterator[Row]:
    for weights, best in _TOY_BINARY_BEST.items():
        name, targets = f"toy-binary-{weights.replace(',', '_')}", {"value": best + 0.005, "gap": _PROVED}
        yield Row(name, "lintim/toy-binary", "full", 120, "objective", targets, best, weights)
    for dataset, ranges, daily in (
        ("toy-binary", ("2-3", "3-4", "1-3"), "2-3"),
        ("small", map("-".join, combinations_with_replacement("1234", 2)), "1-4"),
    ):
        for stages in ranges:
            row = Row(f"proof-{dataset}-{stages}", f"lintim/{dataset}", f"int {stages}", 30, "block", {"gap": _PROVED})
            yield replace(row, quick=stages == daily, long=stages != daily)


def _libraries() -> Iterator[Row]:
    for name, record in _TIMPASSLIB_RECORDS.items():
        targets = {"value": record, "gap": _PROVED} if name == "toy_2" else {"value": record - 1}
        title, quick = f"timpasslib-{name.split('_')[0].lower()}", name in ("toy_2", "grid")
        yield Row(title, f"timpasslib/{name}", "int 2-3", 60, "f3_rerouted", targets, record, quick=quick)
    for name, record in _PESPLIB_RECORDS.items():
        targets = {"value": 1.01 * record, "first_plan_seconds": 20}
        yield Row(f"pesplib-{name}", f"pesplib/{name}.txt", "timetable", 300, "weighted_slack", targets, record)
    for name, record in _MDVSP_RECORDS.items():
        targets = {"value": (1.0005 if "n500" in name else 1.001) * record, "gap": 0.003}
        yield Row(f"mdvsp-{name}", f"mdvsp/{name}.inp", "vehicles", 60, "objective", targets, record, long="m4" in name)


def _against_lintim() -> Iterator[Row]:
    for name, target in _TIMPASS_TARGETS.items():
        dataset, targets = f"lintim-results/{name}", {"value": target}
        yield Row(f"keep-{name}", dataset, "int 2-3 --keep", 60, "f3_rerouted", targets, long=name != "goevb")
    yield Row("keep-goevb-short", "lintim-results/goevb", "int 2-3 --keep", 15, "f3_rerouted", {})
    for name, (lintim, gain) in _LINTIM_OBJECTIVES_AND_GAINS.items():
        targets = {"value": lintim * (1 - gain)} | ({"gap": 0.02} if name == "toy" else {})
        yield Row(
            f"full-{name}", f"lintim-results/{name}", "full", 120, "objective", targets, lintim, quick=name == "grid"
        )
    targets = {"value": 1.01 * _LINTIM_GOEVB_TRAVEL_TIME, "seconds": 15}
    yield Row("seq-goevb", "lintim/goevb", "seq", None, "f3_rerouted", targets, _LINTIM_GOEVB_TRAVEL_TIME, quick=True)


def _with_the_wait() -> Iterator[Row]:
    keep = "int 2-3 --keep --origin-wait 1"
    for name, references in _WAITING_REFERENCES.items():
        for kind, crowding, reference in zip(("wait", "crowding"), (0, 1), references, strict=True):
            dataset, command, targets = f"lintim-results/{name}", f"{keep} --crowding {crowding}", {"value": reference}
            yield Row(f"{kind}-{name}", dataset, command, 60, "block", targets, reference, long=name != "athens")
    targets = {"value": 0.97 * _LINTIM_GOEVB_WITH_WAIT}
    yield Row("wait-goevb", "lintim-results/goevb", keep, 120, "block", targets, _LINTIM_GOEVB_WITH_WAIT)

    rules = "--origin-wait 1 --crowding 1"
    for name, value in _VALUES_OF_TIME.items():
        dataset, money = "example town" if name == "town" else f"lintim-results/{name}", f"--value-of-time {value}"
        row = partial(Row, dataset=dataset, figure="objective", targets={}, long=name != "athens")
        in_turn = f"{'seq' if name == 'town' else 'vehicles --trips periods'} {money}"
        yield row(f"service-{name}-in-turn", command=in_turn, limit=None, scored_with=rules)
        yield row(f"service-{name}-without", command=f"full {money}", limit=120, scored_with=rules)
        yield row(f"service-{name}-with", command=f"full {money} {rules}", limit=120)
    command, targets = "full --value-of-time 10 --origin-wait 1 --crowding 100", {"load_factor": 1 + _PROVED}
    yield Row("service-town-seated", "example town", command, 60, "objective", targets, long=True)


def _new_lines() -> Iterator[Row]:
    for name, (passengers, published, annealed) in _MUMFORD.items():
        command, targets = "int 1-2 --only --new-lines", {"value": passengers * (annealed + 1e-4)}
        yield Row(f"design-{name}", f"mumford/{name}", command, 60, "f2", targets, passengers * published, "0,1,0")
    for name, (on_pool, gain) in _GAINS_OF_NEW_LINES.items():
        dataset, targets = f"lintim-results/{name}", {"value": on_pool * (1 - gain)}
        yield Row(f"design-{name}", dataset, "full --new-lines", 120, "objective", targets, on_pool)


def _days() -> Iterator[Row]:
    for name, (options, gain, fewest) in _DAYS.items():
        row = partial(Row, dataset=f"gtfs/{name}.zip", limit=60, figure="cost")
        yield row(f"day-{name}", command=f"day {options}", targets={"of_today": 1 + gain / 100, "peak_mb": 2000})
        yield row(f"day-fewest-{name}", command=f"day {options} --max-vehicles {fewest}", targets={}, long=True)
    command = f"day {_DAYS['kaunas'][0]}"
    yield Row("day-blocks-kaunas", "gtfs/kaunas.zip", f"{command} --max-shift 0", None, "cost", {"seconds": 10})
    yield Row("day-five-kaunas", "copies 5 gtfs/kaunas.zip", command, None, "cost", {"seconds": 300, "peak_mb": 6000})
    for name in _DAYS_WITH_DEPOTS:
        depots = shlex.quote(str(Path(__file__).resolve().with_name("depots") / f"{name}.csv"))
        command = f"day {_DAYS[name][0]} --max-shift 0 --depots {depots}"
        yield Row(f"depots-{name}", f"gtfs/{name}.zip", command, 60, "cost", {"gap": 0.005}, long=name != "kaunas")


def _scale_and_start() -> Iterator[Row]:
    for stops, limit, commands in ((900, 30, ("full",)), (2500, 120, ("seq", "int 2-4", "full"))):
        city = f"example city --stops {stops} --lines {stops * 12 // 100} --od-pairs {stops * 100}"
        for command in commands:
            yield Row(f"city-{stops}-{command.replace(' ', '-')}", city, command, limit, "rerouted", {"peak_mb": 1500})
    yield Row("start-help", "", "--help", None, "", {"seconds": 0.3}, quick=True)
    yield Row("start-example", "example tiny", "full", None, "objective", {"seconds": 10}, quick=True, cold=True)


ROWS = {
    row.name: row
    for rows in (
        _proofs,
        _libraries,
        _against_lintim,
        _with_the_wait,
        _new_lines,
        _days,
        _scale_and_start,
    )
    for row in rows()
}
