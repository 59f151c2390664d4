"""The compiled loops that only `auto` needs. Energy here is in kW·s."""
