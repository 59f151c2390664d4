"""Valleyfill decides when electric vehicles charge."""
