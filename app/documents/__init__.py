"""The JSON documents of the API, the commands and the jobs.

Input is validated by pydantic models, and answers are typed dictionaries. Start at `problem.py` and `plan.py`.
`fields.py` has the field types that all of them use.
"""
