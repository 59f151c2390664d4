"""What the hours ahead will bring, as pure functions over NumPy arrays."""
