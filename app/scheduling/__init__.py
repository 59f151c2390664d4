"""Planning as pure functions over NumPy arrays. Times are Unix seconds."""
