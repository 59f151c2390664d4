"""The case studies of the five papers. Each is one file with `Inputs` and `run`."""
