"""The loops over sessions that placing needs, compiled by numba. Energy here is in kW·s."""
