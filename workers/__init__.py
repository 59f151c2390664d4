"""The worker process: the planning clock and the jobs, with or without RQ."""
