"""An averaged model, in the dq frame, of converters on one DC link (Su, 2020, chapter 4, eqs. 1 to 7).

    L di/dt = -R i + dV,   dV = (Kp + Ki / s) (i* - i)      once the feedforward has cancelled the coupling
    P = 3/2 u i_d,         C u_dc du_dc/dt = -(the power that all the bridges take from the link)

The last converter holds the link's voltage through an outer PI loop, and the others follow their set-points.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from app.arrays import Floats
from app.errors import RefusalError


@dataclass(frozen=True)
class Design:
    phase_volts: float
    link_volts: float
    henry: float
    ohm: float
    farad: float
    current_gains: tuple[float, float]  # proportional, integral
    voltage_gains: tuple[float, float]


@dataclass(frozen=True)
class Response:
    """The converters' simulated response, by step and sample. `fed_kw` and `fed_kvar` are by converter first."""

    fed_kw: Floats
    fed_kvar: Floats
    link_volts: Floats


def respond(design: Design, set_points_kw: Floats, step_s: float, samples: int = 200) -> Response:
    """Simulate holding each column of set-points for `step_s`. They are for all converters but the last."""
    count, grid_volts = len(set_points_kw) + 1, np.sqrt(2) * design.phase_volts

    def slope(_: float, state: Floats, wanted_amps: Floats) -> Floats:
        (amps, summed), (volts, volts_summed) = state[:-2].reshape(2, 2, count), state[-2:]
        excess = volts - design.link_volts
        holding_amps = design.voltage_gains[0] * excess + design.voltage_gains[1] * volts_summed
        error = np.array([np.append(wanted_amps, holding_amps), np.zeros(count)]) - amps
        push_volts = design.current_gains[0] * error + design.current_gains[1] * summed
        taken_w = 1.5 * (grid_volts * amps[0].sum() + (push_volts * amps).sum())
        rising = (push_volts - design.ohm * amps) / design.henry
        return np.concatenate([rising.ravel(), error.ravel(), [-taken_w / (design.farad * volts), excess]])

    def collapses(_: float, state: Floats, __: Floats) -> float:
        return float(design.link_volts / 2 - abs(state[-2] - design.link_volts))

    collapses.terminal = True  # type: ignore[attr-defined]
    state, steps = np.append(np.zeros(4 * count), [design.link_volts, 0]), []
    for wanted_amps in set_points_kw.T * 1000 / (1.5 * grid_volts):
        times_s = np.linspace(0, step_s, samples + 1)[1:]
        solved = solve_ivp(
            slope, (0, step_s), state, "LSODA", times_s, events=collapses, args=(wanted_amps,), rtol=1e-6
        )
        if solved.status != 0:
            raise RefusalError("design", "does not hold the link's voltage under these set-points")
        state = solved.y[:, -1]
        steps.append(solved.y)
    states = np.stack(steps, axis=1)
    kw_per_amp = 1.5 * grid_volts / 1000
    return Response(kw_per_amp * states[:count], -kw_per_amp * states[count : 2 * count], states[-2])
