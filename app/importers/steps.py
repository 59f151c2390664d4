"""Lay a series' rows on equal steps, whatever their order, gaps and changes of step."""

from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.importers.intervals import Mark
from app.importers.report import Skipped, quoted
from app.importers.table import Table

MAX_STEPS = 5_000_000
_USUAL_STEPS_S = (300, 600, 900, 1800, 3600)
_RUN_AT_EDGE, _RUN_WITHIN = 2, 6  # this many equal, longer distances are a change of step and not lost rows


def drop_repeated_stamps(
    table: Table, marks: list[Mark], values: list[float | None], skipped: list[Skipped]
) -> list[Mark]:
    """Sort the marks by time and drop repeats. A stamp may come again only with the same value, or none."""
    kept: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: (mark.at_s, values[mark.row] is None, mark.row)):
        if not kept or mark.at_s != kept[-1].at_s:
            if kept and (kept[-1].end_s or 0) > mark.at_s:
                raise _clash(table, kept[-1], mark, "overlaps")
            kept.append(mark)
        elif values[mark.row] in (None, values[kept[-1].row]):
            skipped.append(
                Skipped(table.rows[mark.row].line, f"repeats the time of line {table.rows[kept[-1].row].line}")
            )
        else:
            raise _clash(table, kept[-1], mark, "gives another value for the time of")
    return kept


def _clash(table: Table, first: Mark, second: Mark, verb: str) -> RefusalError:
    one, other = table.rows[first.row], table.rows[second.row]
    # A column that tells regions or profiles apart has few different values.
    few = [c for c in table.columns if 1 < len(set(cells := table.cells(c))) <= len(cells) // 2]
    few = [c for c in few if c < len(one.cells) and not one.cells[c][:1].isdecimal() and not table.holds_numbers(c)]
    remedy = "remove one of them, or check --timezone if the clock changes then"
    if any(one.cells[c : c + 1] != other.cells[c : c + 1] for c in few):
        few = [c for c in few if table.headings[c] != "list" or one.cells[c] != other.cells[c]]  # JSON's joined lists
        example = ",".join(f"{table.headings[c]}={one.cells[c]}" for c in few[:3])
        remedy = f"choose rows with --where, such as --where {quoted(example)}"
    else:
        remedy += ", or choose rows with --where COLUMN=VALUE"
    return RefusalError(f"line {other.line}", f"{verb} line {one.line}; {remedy}")


def spans_s(
    table: Table, marks: list[Mark], closing: bool, step_minutes: int | None
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the start and the length of each mark's interval."""
    stamps_s = np.array([mark.at_s for mark in marks], dtype=np.int64)
    if marks[0].end_s is not None:
        return stamps_s, np.array([mark.end_s for mark in marks], dtype=np.int64) - stamps_s
    distances_s = [later.at_s - mark.at_s for mark, later in pairwise(marks)]
    if step_minutes is None and not distances_s:
        raise RefusalError("--step-minutes", "one row cannot show the step; give it")
    step_s = min(distances_s) if step_minutes is None else step_minutes * 60
    odd = [place for place, distance_s in enumerate(distances_s) if distance_s % step_s or distance_s % 60]
    if odd:
        place = odd[0] if step_minutes is not None else distances_s.index(step_s)
        raise RefusalError(
            f"line {table.rows[marks[place + 1].row].line}",
            f"is {distances_s[place] / 60:g} minutes after line {table.rows[marks[place].row].line}, which fits no "
            "steady step of whole minutes; fix the time, or give each row an end (--end-column)",
        )
    lengths_s = [step_s] * len(distances_s) if step_minutes is not None else _lengths_s(distances_s)
    edge_s = [lengths_s[0 if closing else -1] if lengths_s else step_s]
    every_s = np.array(edge_s + lengths_s if closing else lengths_s + edge_s, dtype=np.int64)
    return stamps_s - every_s * closing, every_s


def _lengths_s(distances_s: list[int]) -> list[int]:
    """Return how much of each distance between stamps its row covers. The rest is a gap."""
    finest_s = min(distances_s)
    lengths_s: list[int] = []
    for is_finest, group in groupby(distances_s, key=lambda distance_s: distance_s == finest_s):
        run = list(group)
        at_edge = not lengths_s or len(lengths_s) + len(run) == len(distances_s)
        enough = run.count(min(run)) >= (_RUN_AT_EDGE if at_edge else _RUN_WITHIN)
        lengths_s += (
            _lengths_s(run) if not is_finest and enough and min(run) in _USUAL_STEPS_S else [finest_s] * len(run)
        )
    return lengths_s


def lay_out(
    lines: list[int], starts_s: NDArray[np.int64], lengths_s: NDArray[np.int64], values: NDArray[np.float64]
) -> tuple[int, NDArray[np.float64]]:
    """Return the longest step that every interval fits, and a value for each step."""
    offsets_s = starts_s - starts_s[0]
    if (odd := np.flatnonzero((offsets_s % 60) | (lengths_s % 60))).size:
        raise RefusalError(f"line {lines[odd[0]]}", "its interval is not in whole minutes; fix the time")
    step_s = int(np.gcd.reduce(np.concatenate([offsets_s, lengths_s])))
    firsts, counts = offsets_s // step_s, lengths_s // step_s
    size = int(firsts[-1] + counts[-1])
    if size > min(MAX_STEPS, 100_000 + 100 * len(values)):
        widest = int(np.argmax(np.diff(firsts, append=size)))
        where = " and ".join(map(str, lines[widest : widest + 2]))
        raise RefusalError(
            f"line {lines[min(widest + 1, len(lines) - 1)]}",
            f"the file spans {size:,} steps of {step_s // 60} minutes; check the dates on line {where}, or split it",
        )
    laid = np.full(size, np.nan)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    laid[np.repeat(firsts, counts) + within] = np.repeat(values, counts)
    return step_s, laid
