"""Turning each slot's energy into periods in whole seconds."""

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.allocation.kernels.state import Allocation, seconds_in
from app.search.compiled import kernel


@kernel
def write_periods(allocation: Allocation, owner: Ints, start_s: Ints, end_s: Ints, power_kw: Floats) -> int:
    """Write as many periods as the arrays hold, and count them all."""
    count = 0
    for i in range(len(allocation.sessions)):
        session = allocation.sessions[i]
        last_end, last_power, owed = session["opens"] if session["running_kw"] > 0 else -1.0, 0.0, 0.0
        for k in range(session["first"], session["stop"]):
            energy = allocation.draw[session["origin"] + k]
            if energy <= 0:
                continue
            start, seconds = (
                max(session["opens"], allocation.slots[k]["start"]),
                seconds_in(session, allocation.slots[k]),
            )
            power = energy / seconds
            if power >= session["min_kw"] - 1e-9:
                rounded = max(np.floor(power * 1e6 + 1e-3) / 1e6, session["min_kw"])
                power = session["max_kw"] if power >= session["max_kw"] - 1e-9 else min(rounded, session["max_kw"])
            else:
                # Too little for the whole slot: run at the least power for part of it, beside the next period if
                # there is none before.
                power = session["min_kw"]
                part = max(min(np.floor((energy + owed + min(power / 2, 30.0)) / power), seconds), 0.0)
                owed += energy - part * power
                if last_end != start and k + 1 < session["stop"] and allocation.draw[session["origin"] + k + 1] > 0:
                    start += seconds - part
                seconds = part
            if seconds <= 0 or power <= 0:
                continue
            if last_end != start or last_power != power:
                count += 1
                if count <= len(owner):
                    owner[count - 1], start_s[count - 1], power_kw[count - 1] = i, int(start), power
            last_end, last_power = start + seconds, power
            if count <= len(owner):
                end_s[count - 1] = int(last_end)
    return count
