"""FlexMeasures' side of `peers.py`, which runs this file in the peer's environment: from in.npz to out.npz."""

import sys
import time

import numpy as np


def timed(build, solve, runs):
    """Solve once untimed and then `runs` times, and return the median CPU seconds and the last answer.

    Both sides are timed by this function. Each run gets inputs of its own, which are built before the clock starts.
    """
    seconds = []
    for _ in range(1 + runs):
        inputs, answer = build(), None
        began = time.process_time()
        answer = solve(inputs)
        seconds.append(time.process_time() - began)
    return float(np.median(seconds[1:])), answer


def scheduler_inputs(first, stop, energy_kwh, power_kw, room_kw, tariff):
    """The arguments of FlexMeasures' `device_scheduler`: a table for each car, one for the site, and the prices."""
    import pandas as pd
    from flexmeasures.data.models.planning import FlowCommitment

    index = pd.date_range("2026-01-14 12:00", periods=len(tariff), freq="15min", tz="UTC")
    slot, devices = np.arange(len(tariff)), []
    for opens, closes, kwh, kw in zip(first, stop, energy_kwh, power_kw, strict=True):
        columns = dict.fromkeys(("min", "max", "derivative equals"), np.nan)
        columns["equals"] = np.where(slot == closes - 1, kwh * 4, np.nan)  # its stock is in kW times slots
        columns |= {"derivative min": 0.0, "derivative max": kw * ((slot >= opens) & (slot < closes))}
        devices.append(pd.DataFrame(columns, index))
    site = pd.DataFrame({"derivative min": 0.0, "derivative max": room_kw}, index)
    price = pd.Series(tariff, index)
    prices = {"upwards_deviation_price": price, "downwards_deviation_price": price}
    energy = FlowCommitment(name="energy", index=index, quantity=0, **prices)
    return {"device_constraints": devices, "ems_constraints": site, "commitments": [energy]}


def main():
    from flask import Flask
    from flexmeasures.data.models.planning.linear_optimization import device_scheduler

    app, given = Flask("benchmark"), dict(np.load("in.npz"))
    app.config.update(FLEXMEASURES_LP_SOLVER="highspy", LOGGING_LEVEL="ERROR")  # its default, which runs in-process
    with app.app_context():
        seconds, (power_kw, _, results, _) = timed(
            lambda: scheduler_inputs(**given), lambda inputs: device_scheduler(**inputs), int(sys.argv[1])
        )
    if (outcome := str(results.solver.termination_condition)) != "optimal":
        sys.exit(f"FlexMeasures ended with '{outcome}'. It must fill every car, which these stays may not allow.")
    np.savez("out.npz", power_kw=np.array(power_kw), seconds=seconds)


if __name__ == "__main__":
    main()
