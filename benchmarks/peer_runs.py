"""Run by `peers.py` inside a peer's own environment: in.npz to out.npz, in the working directory."""

import sys
import time
from datetime import UTC, datetime

import numpy as np


def flexmeasures():
    import pandas as pd
    from flask import Flask
    from flexmeasures.data.models.planning import FlowCommitment
    from flexmeasures.data.models.planning.linear_optimization import device_scheduler

    app = Flask("benchmark")
    app.config.update(FLEXMEASURES_LP_SOLVER="highspy", LOGGING_LEVEL="ERROR")

    def run(first, stop, energy_kwh, power_kw, room_kw, tariff):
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
        with app.app_context():
            energy = FlowCommitment(name="energy", index=index, quantity=0, **prices)
            return np.array(device_scheduler(devices, site, commitments=[energy])[0])

    return run


def acnportal():
    from acnportal import acnsim, algorithms

    def run(first, stop, energy_kwh, power_kw, room_kw, tariff):
        volts, network = 1000, acnsim.ChargingNetwork()  # so that an ampere is a kW
        names = [str(index) for index in range(len(first))]
        events = acnsim.EventQueue()
        for name, opens, closes, kwh, kw in zip(
            names, first.tolist(), stop.tolist(), energy_kwh, power_kw, strict=True
        ):
            network.register_evse(acnsim.EVSE(name, max_rate=kw), volts, 0)
            car = acnsim.EV(opens, closes, kwh, name, name, acnsim.Battery(kwh + 1, 0, kw))
            events.add_event(acnsim.PluginEvent(opens, car))
        network.add_constraint(acnsim.Current(names), room_kw[0], "area")

        class WithBaseLoad(algorithms.SortedSchedulingAlgo):
            def run(self):  # its limits are constant, so each slot's room is set as the slot comes
                network.magnitudes[0] = room_kw[min(self.interface.current_time, len(room_kw) - 1)]
                return super().run()

        scheduler = WithBaseLoad(algorithms.least_laxity_first)
        simulator = acnsim.Simulator(network, scheduler, events, datetime.now(UTC), period=15, verbose=False)
        simulator.run()
        rates = simulator.charging_rates[:, : len(tariff)]
        return np.pad(rates, ((0, 0), (0, len(tariff) - rates.shape[1])))

    return run


if __name__ == "__main__":
    run, given = {"flexmeasures": flexmeasures, "acnportal": acnportal}[sys.argv[1]](), dict(np.load("in.npz"))
    began = time.perf_counter()
    power_kw = run(**given)
    np.savez("out.npz", power_kw=power_kw, seconds=time.perf_counter() - began)
