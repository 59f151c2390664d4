"""The sequential loops, compiled by numba. Energy here is in kW·s."""
