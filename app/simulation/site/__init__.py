"""A simulated site, to try `app.charging` and `app.control` without a database. Pure: no I/O, no clock.

Start at `trial.py`, which plays a site twice and judges it. `scenario.py` says what a site is, `generate.py` draws one
from a seed, and `shrink.py` makes one that fails smaller. `world.py` and `meter.py` are what really happens.
`service.py` steers that as the service does, with `planner.py` standing in for the planner, and `balancer.py` steers it
as a plain load balancer does. `promises/` has a file for each of the four promises.
"""
