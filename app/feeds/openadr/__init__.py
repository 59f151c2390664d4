"""An OpenADR 3.0.1 and 3.1 VEN that polls. Start at `ven`.

`client` talks to the VTN, `events` reads what it sends, `timeline` lays that out in time, and `reports` answers it.
"""
