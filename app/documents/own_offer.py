"""The offer that an area makes from its own plan, as it is stored. Unlike the public one, it shows single cars."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from pydantic_core import from_json, to_json
from scipy import sparse

from app.arrays import Floats, Ints
from app.documents.coordination import OfferDocument
from app.forecast.series import regular_on_slots, usual_on_slots
from app.grid.network import NO_NODE
from app.scheduling.domain.limits import AREA_KEY, Limits, RowKey
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH, Sessions
from app.scheduling.hierarchy.offers import Offer, hiding_single_cars

CURVES = "base_load_kw", "other_kw", "fixed_kw", "fixed_peak_kw"
COLUMNS = {  # of the sessions
    "arrive_s": np.int64,
    "depart_s": np.int64,
    "energy_kwh": np.float64,
    "max_power_kw": np.float64,
    "min_power_kw": np.float64,
    "one_period": np.bool_,
    "not_before_s": np.int64,
    "place": np.int64,
    "participates": np.bool_,
    "vehicles": np.int64,
    "priority": np.int64,
    "min_energy_kwh": np.float64,
    "delivered_kwh": np.float64,
}


@dataclass(frozen=True)
class OwnOffer:
    """An offer on slots of `step_s`, of which the first is the one that holds `made_s`."""

    offer: Offer
    made_s: int
    step_s: int
    hold_until_s: int

    @property
    def start_s(self) -> int:
        return self.made_s // self.step_s * self.step_s

    @property
    def latest_end_s(self) -> int:
        return int(self.offer.sessions.depart_s.max(initial=0))

    def to_json(self) -> str:
        offer, weights = self.offer, self.offer.limits.weights
        parts = {
            "times": [self.made_s, self.step_s, self.hold_until_s],
            "curves": [getattr(offer, name).round(6).tolist() for name in CURVES],
            "room_kw": offer.limits.room_kw.round(6).tolist(),
            "weights": [weights.data.tolist(), weights.indices.tolist(), weights.indptr.tolist()],
            "sessions": {name: getattr(offer.sessions, name).tolist() for name in COLUMNS},
            "published": [getattr(offer.published, column.name).tolist() for column in fields(Schedules)[1:]],
            "spare_kw": offer.spare_kw,
        }
        return to_json(parts, inf_nan_mode="constants").decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        parts = from_json(text)
        room_kw = np.array(parts["room_kw"], np.float64)
        data, indices, indptr = parts["weights"]
        weights = sparse.csr_array((np.array(data, np.float64), indices, indptr), (len(indptr) - 1, len(room_kw)))
        keys = (AREA_KEY, *(RowKey("limit", str(row)) for row in range(1, len(room_kw))))
        limits = Limits(keys, room_kw, weights, np.full(len(keys), NO_NODE))
        columns: dict[str, Any] = {name: np.array(parts["sessions"][name], kind) for name, kind in COLUMNS.items()}
        sessions = Sessions.of(**columns)
        session, start_s, end_s = np.array(parts["published"][:3], np.int64).reshape(3, -1)
        published = Schedules(len(sessions), session, start_s, end_s, np.array(parts["published"][3], np.float64))
        base_kw, other_kw, fixed_kw, fixed_peak_kw = np.array(parts["curves"], np.float64)
        offer = Offer(base_kw, other_kw, fixed_kw, fixed_peak_kw, limits, sessions, published, parts["spare_kw"])
        return cls(offer, *parts["times"])

    def public(self) -> OfferDocument:
        edges_s = np.maximum(self.start_s + self.step_s * np.arange(len(self.offer.fixed_kw) + 1), self.made_s)
        shown = hiding_single_cars(self.offer, edges_s, self.hold_until_s)
        return OfferDocument.of(shown, self.start_s, self.step_s // 60)

    def on_slots(self, edges_s: Ints, *, is_stale: bool) -> Offer:
        """Resample the offer onto a parent's slots. Its cars are taken to have followed their plans since."""
        offer, now_s = self.offer, int(edges_s[0])
        table = np.vstack([[getattr(offer, name) for name in CURVES], offer.limits.room_kw])
        mean, least, greatest = regular_on_slots(table, self.start_s, self.step_s, edges_s)
        is_past_its_end = np.isnan(mean[0])
        base_kw, other_kw = (
            np.where(is_past_its_end, usual_on_slots(table[row], self.start_s, self.step_s, edges_s), found[row])
            for row, found in enumerate((mean, greatest))
        )
        fixed_kw, fixed_peak_kw = np.where(is_past_its_end, 0, [mean[2], greatest[3]])
        limits = replace(offer.limits, room_kw=np.where(is_past_its_end, np.inf, least[len(CURVES) :]))
        sessions = _as_of(offer, now_s, is_stale=is_stale)
        published = offer.published.between(now_s)
        return Offer(base_kw, other_kw, fixed_kw, fixed_peak_kw, limits, sessions, published, offer.spare_kw)


def _as_of(offer: Offer, now_s: int, *, is_stale: bool) -> Sessions:
    sessions = offer.sessions
    had_kwh: Floats = offer.published.between(0, now_s).energy_kwh
    if is_stale:  # a cohort has no schedule, but has presumably gone on charging
        gone = np.clip((now_s - sessions.not_before_s) / np.maximum(sessions.depart_s - sessions.not_before_s, 1), 0, 1)
        had_kwh = np.where(sessions.vehicles > 1, gone * sessions.energy_kwh, had_kwh)
    left_kwh = sessions.energy_kwh - had_kwh
    return replace(
        sessions,
        energy_kwh=left_kwh * (left_kwh > ROUNDING_KWH * (had_kwh > 0)),
        delivered_kwh=sessions.delivered_kwh + had_kwh,
        min_energy_kwh=np.maximum(sessions.min_energy_kwh - had_kwh, 0),
    )
