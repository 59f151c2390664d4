"""Runs of the service's own use cases over a history or a made-up fleet."""
