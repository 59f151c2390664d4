"""Clients for outside sources of data. Start at `meters`, which reads devices; `relay` posts what they read."""
