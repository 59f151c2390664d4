"""The solvers, listed by name. `auto/` is the default, and `uncoordinated.py` the shortest to read.

Each is a file with a frozen dataclass `Options` and a function

    solve(problem: Problem, options: Options, budget: Budget) -> Answer

plus its line below. A solver's file is imported only when it is used.
"""

from collections.abc import Callable
from dataclasses import fields
from importlib import import_module
from typing import Any, Literal

from app.errors import RefusalError
from app.scheduling.domain.problem import Answer, Problem, Search
from app.search.budget import Budget

# A rule needs no search, so an area that chooses one gets its provisional schedules from it too.
SOLVERS: dict[str, Literal["search", "rule"]] = {
    "auto": "search",
    "milp": "search",
    "pso": "search",
    "ga": "search",
    "bpso": "search",
    "bgwo": "search",
    "uncoordinated": "rule",
    "fixed_delay": "rule",
}


def solver_for(search: Search) -> Callable[[Problem, Budget], Answer]:
    """Return the search's solver, bound to its options. Refuse an unknown, mistyped or out-of-range option."""
    module = import_module(f"{__name__}.{search.solver}")
    known = {option.name: option for option in fields(module.Options)}
    chosen = dict(search.options)
    for name, value in search.options.items():
        where = f"solver_options.{name}"
        if name not in known:
            raise RefusalError(where, f"{search.solver} has no such option; it has {', '.join(known) or 'none'}")
        kind: Any = type(known[name].default)
        rules = known[name].metadata
        if kind in (int, float) and type(value) in (int, float) and kind(value) == value:
            value = chosen[name] = kind(value)
        if type(value) is not kind:
            wanted = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[kind]
            raise RefusalError(where, f"must be {wanted}")
        if "range" in rules and not rules["range"][0] <= value <= rules["range"][1]:
            raise RefusalError(where, "must be from {} to {}".format(*rules["range"]))
        if "choices" in rules and value not in rules["choices"]:
            raise RefusalError(where, f"must be one of {', '.join(rules['choices'])}")
    options = module.Options(**chosen)
    return lambda problem, budget: module.solve(problem, options, budget)
