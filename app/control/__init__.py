"""One site, from one second to the next. Pure: no database, no clock.

A plan is what the planner would like. A permission is what a charger may give. `step.py` turns the one into the
other, in five stages that are a file each: `observe`, `guard`, `share`, `calm` and `explain`. `handover.py` then keeps
rises back until their room has been given up. `site.py` has the inputs, and `thresholds.py` every number.
"""
