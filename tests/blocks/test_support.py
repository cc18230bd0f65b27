"""No field of the instance can pass a method or a bound unseen."""

import ast
from dataclasses import dataclass, fields, is_dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import lintegrate
from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound, travel_time_floor
from lintegrate.blocks.infeasibility import why_too_few_vehicles
from lintegrate.blocks.support import PAPER_RULES, rules_in_force
from lintegrate.process.budget import Budget
from lintegrate.studies.advance_bounds import advance_bound
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, Weights
from tests.instances import make_instance, random_whole_instance

PACKAGE = Path(lintegrate.__file__).parent


def fields_of(kind):
    """The fields of a class and of every class that it holds, at any depth."""
    if not is_dataclass(kind):
        return {name for argument in get_args(kind) for name in fields_of(argument)}
    hints = get_type_hints(kind)
    return {name for field in fields(kind) for name in (f"{kind.__name__}.{field.name}", *fields_of(hints[field.name]))}


def supports():
    """Every `Support` that a module of the package defines."""
    for file in sorted(PACKAGE.rglob("*.py")):
        text = file.read_text(encoding="utf-8")
        for node in ast.parse(text).body if "= Support(" in text else ():
            if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("Support("):
                module = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
                yield getattr(import_module(module), node.targets[0].id)


FIELDS, SUPPORTS = fields_of(Instance), list(supports())


def test_the_fields_of_all_parts_and_all_methods_are_found():
    assert {"Line.capacity", "Edge.headway", "Stop.position", "Rate.per_km", "LineCosts.fixed"} <= FIELDS
    assert {"The proof", "The search", "The vehicle flow", "The bound for the pool"} <= {
        each.title for each in SUPPORTS
    }


@pytest.mark.parametrize("support", SUPPORTS, ids=lambda support: support.title)
def test_each_method_and_bound_follows_or_declines_every_field(support):
    assert sorted(FIELDS - support.follows - support.declines) == [], "add these to `follows` or to `declines`"
    assert sorted((support.follows | support.declines) - FIELDS) == [], "these are no fields"
    assert sorted(support.follows & support.declines) == []


def test_no_rule_is_slipped_into_those_that_all_methods_follow():
    assert len(PAPER_RULES) == 73, "decide on a new field in each Support, and leave PAPER_RULES as it is"


def test_the_random_instances_draw_every_field():
    blocks = (Block(random_whole_instance(seed), 1, 4, Weights(), Plan()) for seed in range(35))
    assert sorted(FIELDS.difference(*map(rules_in_force, blocks))) == [], "draw these in random_whole_instance"


@dataclass(frozen=True)
class LineOfTomorrow(Line):
    skips_stops: bool = False


def shuttle(**line):
    instance = make_instance([(1, 2, 50, 50, 2)], [[1]], [(1, 2, 3)], fleet=FleetRules(max_vehicles=1))
    instance = replace(instance, pool={1: LineOfTomorrow(1, (1,), (1, 2), **line)})
    return Block(instance, 1, 4, Weights(), Plan())


def test_a_new_field_of_a_line_is_declined_by_all_once_it_is_set():
    assert [support.unfollowed(shuttle()) for support in SUPPORTS] == [[]] * len(SUPPORTS)
    assert [support.unfollowed(shuttle(skips_stops=True)) for support in SUPPORTS] == [["skips stops"]] * len(SUPPORTS)


def test_a_bound_proves_nothing_under_a_rule_that_it_does_not_follow():
    usual, unknown, budget = shuttle(), shuttle(skips_stops=True), Budget(threads=1)
    assert lower_bound(usual, budget) > travel_time_floor(usual) == 150 and why_too_few_vehicles(usual, budget)
    assert (lower_bound(unknown, budget), travel_time_floor(unknown), why_too_few_vehicles(unknown, budget)) == (
        0,
        0,
        "",
    )
    assert advance_bound(unknown.instance, Weights()) == (None, ("there is a rule on skips stops",))
