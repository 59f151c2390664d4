"""The OCPP edge, for 1.6 and 2.0.1: frames become events, and schedules become profiles.

`connection.py` runs a charger's WebSocket. `inbound.py` answers its calls, and `sender.py` keeps its profiles current.
`hub.py` watches the database for all the sockets of a process.
"""
