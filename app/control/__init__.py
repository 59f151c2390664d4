"""One site, from one second to the next. Pure: no database, no clock.

A plan is what the planner would like. A permission is what a charger may give. `step.py` turns the one into the
other. Read `site.py` for the inputs and `thresholds.py` for the numbers, then `step.py`, and then its stages:

1. `observe`: the other load. `draws` has the cars' part, `trust` tests the meter, and `level` delays a fall.
2. `guard`: the room under each fuse.
3. `share`: who gets it. `claims` and `hurry` say what each car asks, `room` keeps count, and `ahead` repeats the
   sharing for the minutes to come.
4. `calm`: what waits. `handover` then keeps a rise back until its room has been given up.
5. `explain`: the concerns.
"""
