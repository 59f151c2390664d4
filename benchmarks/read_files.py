"""Time and peak memory of the file readers at one and ten times a file's size.

    python -m benchmarks.read_files [SESSIONS_CSV]

With no argument the sessions are made up. A given file has one heading row and is read in Oslo time.
"""

import random
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

from app.importers.options import ReadOptions
from app.importers.series import read_series
from app.importers.sessions import read_sessions

ROWS = 35_377  # as many as the Norwegian residential data set of Sørensen et al. (2024)
FIRST = datetime(2018, 1, 1, tzinfo=UTC)


def made_up_sessions() -> bytes:
    chance = random.Random(0)
    lines = ["site;session_id;plugin_time;plugout_time;energy_kwh"]
    for number in range(ROWS):
        start = FIRST + timedelta(minutes=chance.randrange(3 * 365 * 1440))
        end = start + timedelta(minutes=chance.randrange(30, 1200))
        energy = f"{chance.uniform(1, 60):.2f}".replace(".", ",")
        lines.append(f"A;s{number};{start:%Y-%m-%d %H:%M:%S};{end:%Y-%m-%d %H:%M:%S};{energy}")
    return "\n".join(lines).encode()


def repeated(data: bytes, times: int) -> bytes:
    """Each copy has other years, so that its sessions are not dropped as repeats."""
    heading, body = data.rstrip().split(b"\n", maxsplit=1)
    copies = []
    for copy in range(times):
        shifted = body
        for year in range(2027, 2009, -1):
            shifted = shifted.replace(b"%d-" % year, b"%d-" % (year + 8 * copy))
        copies.append(shifted)
    return b"\n".join([heading, *copies])


def made_up_prices(rows: int) -> bytes:
    chance = random.Random(0)
    stamps = (FIRST + timedelta(minutes=15 * row) for row in range(rows))
    lines = (f"{stamp:%d.%m.%Y %H:%M},{chance.uniform(-20, 300):.2f}" for stamp in stamps)
    return "\n".join(["Time (UTC),Price (EUR/MWh)", *lines]).encode()


def made_up_days(steps: int) -> bytes:
    chance = random.Random(0)
    heading = ",".join(["Day (UTC)", "Unit", *(f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 15))])
    days = (FIRST + timedelta(days=day) for day in range(steps // 96))
    lines = (f"{day:%Y-%m-%d},EUR/MWh" + "".join(f",{chance.uniform(-20, 300):.2f}" for _ in range(96)) for day in days)
    return "\n".join([heading, *lines]).encode()


def measure(what: str, path: Path) -> tuple[int, float, float]:
    """Rows read, processor seconds and the process's peak MB."""
    data, options = path.read_bytes(), ReadOptions(timezone="Europe/Oslo")
    began = time.process_time()
    rows = len(read_sessions(data, options).ids if what == "sessions" else read_series(data, "tariff", options).values)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return rows, time.process_time() - began, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    sessions = Path(sys.argv[1]).read_bytes() if len(sys.argv) > 1 else made_up_sessions()
    # A fresh process each time, forked from a small one, keeps the peaks apart.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "file.csv")
        for what, make in (("sessions", None), ("series", made_up_prices), ("days", made_up_days)):
            for times in (1, 10):
                size = path.write_bytes(make(ROWS * times) if make else repeated(sessions, times))
                rows, seconds, peak_mb = pool.submit(measure, what, path).result()
                print(
                    f"{what:8} {times:2}x {size / 1e6:5.1f} MB {rows:8,} read {seconds:5.1f} s {peak_mb:5.0f} MB peak"
                )


if __name__ == "__main__":
    main()
