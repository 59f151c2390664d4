"""The cars of a replay in which drivers say nothing: each follows its schedule until it is full or it leaves."""

from app.documents.event import Event
from app.scheduling.domain.schedules import Period
from app.scheduling.domain.sessions import Sessions
from app.service.context import Service
from app.simulation.cars import KW_PER_AMP, SimulatedCar
from app.store import sessions as session_store

KW_PER_THREE_AMPS = 3 * KW_PER_AMP  # a history has no phases, so every car is balanced and takes any current


class SilentGarage:
    """Simulated cars behind a management system, which forwards each schedule at once."""

    def __init__(self, service: Service, area_id: str, sessions: Sessions) -> None:
        self._service, self._area_id, self._until_s = service, area_id, 0
        needs = zip(sessions.energy_kwh.tolist(), sessions.max_power_kw.tolist(), strict=True)
        self._cars = [SimulatedCar(kwh, kw / KW_PER_THREE_AMPS, least_amps=0) for kwh, kw in needs]

    def report(self, events: list[tuple[str, Event]], *, with_readings: bool) -> list[tuple[str, Event]]:
        """Let the cars charge until now. Return the plug-ins and plug-outs, with what the chargers have measured."""
        now_s, leaving = self._service.now_s(), {event.session for _, event in events if event.type == "plug_out"}
        with self._service.database.reading() as connection:
            live = session_store.live_in(connection, self._area_id)
        readings = []
        for session in live:
            car = self._cars[int(session.reference)]
            was_idle = not car.amps and session.estimated.idle_since_s is not None
            car.charge(
                [(start, end, kw / KW_PER_THREE_AMPS) for start, end, kw in session.permission.periods],
                self._until_s,
                now_s,
            )
            is_offered = any(start < now_s and end > now_s - 900 for start, end, _ in session.permission.periods)
            if session.reference in leaving or (with_readings and is_offered and (car.amps or not was_idle)):
                measured = {"delivered_kwh": car.got_kwh, "power_kw": car.power_kw}
                event = Event(id=f"{session.reference}-{now_s}", type="update", session=session.reference)
                readings.append((session.charger_id, event.model_copy(update=measured)))
        self._until_s = now_s
        return readings + events

    def drawn(self) -> list[list[Period]]:
        return [[(start, end, kw - 1e-9) for start, end, kw in car.drawn] for car in self._cars]
