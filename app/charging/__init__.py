"""One stay, from plug-in to plug-out. Pure: no database, no clock.

`session.py` has the records, and `events.py` takes an event to the next session. `state.py` says what is shown.
"""
