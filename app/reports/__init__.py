"""Results of a study or a replay as tables and charts (`results.py`), and as one HTML page (`page.py`)."""
