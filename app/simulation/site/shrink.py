"""Make a site that breaks a promise as plain as it can be while it still does."""

from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, replace
from itertools import islice
from math import inf
from typing import TypeVar

from app.simulation.site.promises.breach import Breach, Kind
from app.simulation.site.scenario import MainMeter, Scenario, Stay

Item = TypeVar("Item")
Part = TypeVar("Part", Stay, MainMeter)


def shrunk(scenario: Scenario, kind: Kind, judge: Callable[[Scenario], list[Breach]]) -> Scenario:
    """Try once to drop each thing, or to set it to its default. Keep each change that leaves a breach of this kind."""
    needed = 0
    while (plainer := next(islice(_plainer(scenario), needed, None), None)) is not None:
        if plainer.stays and any(breach.kind is kind for breach in judge(plainer)):
            scenario = plainer
        else:
            needed += 1
    return scenario


def described(scenario: Scenario) -> str:
    """Return what sets a site apart from the defaults, a part to a line."""
    parts: list[Stay | MainMeter] = [*scenario.stays, *([scenario.meter] if scenario.meter else [])]
    site = replace(scenario, stays=(), meter=None)
    return "\n".join(_described(part) for part in (site, *parts))


def _described(part: Scenario | Stay | MainMeter) -> str:
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    unusual = [f"{each.name}={values[each.name]!r}" for each in fields(part) if values[each.name] != each.default]
    return f"{type(part).__name__}({', '.join(unusual)})"


def _plainer(scenario: Scenario) -> Iterator[Scenario]:
    for stays in _without_one(scenario.stays):
        yield replace(scenario, stays=stays)
    for curtailments in _without_one(scenario.curtailments):
        yield replace(scenario, curtailments=curtailments)
    if scenario.circuits:
        yield replace(scenario, circuits=(), stays=tuple(replace(stay, circuit=None) for stay in scenario.stays))
    if scenario.limit_kw < inf:
        yield replace(scenario, limit_kw=inf)
    if len(scenario.prices) > 1:
        yield replace(scenario, prices=scenario.prices[:1])
    for other_loads in _without_one(scenario.other_loads):
        yield replace(scenario, other_loads=other_loads)
    if scenario.meter is not None:
        for meter in _with_one_default(scenario.meter):
            yield replace(scenario, meter=meter)
    for stay in scenario.stays:
        for plain in _with_one_default(stay):
            yield replace(scenario, stays=tuple(plain if each is stay else each for each in scenario.stays))


def _without_one(items: tuple[Item, ...]) -> Iterator[tuple[Item, ...]]:
    for index in reversed(range(len(items))):
        yield items[:index] + items[index + 1 :]


def _with_one_default(part: Part) -> Iterator[Part]:
    for field in fields(part):
        if field.default is not MISSING and getattr(part, field.name) != field.default:
            yield replace(part, **{field.name: field.default})
