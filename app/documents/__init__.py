"""The JSON shapes, shared by the API, the commands and the jobs."""
