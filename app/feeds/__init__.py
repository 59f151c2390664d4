"""Clients for outside sources of data, which all ask through `fetching`.

`prices` and `openadr` fetch an area's feeds. `meters` reads devices, and `relay` posts what they read.
"""
