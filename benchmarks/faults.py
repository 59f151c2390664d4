"""A seeded run of faults against two API processes and three workers, while events keep arriving.

After each, the database is audited and every area must get a new plan by itself. Timeouts are cut to 2 s or less.
Ctrl-C ends the run early, with the figures so far. Runs with different seeds can share a machine.
"""

import argparse
import random
import time
from collections import defaultdict
from contextlib import suppress

from tqdm import tqdm

from tests.support.faults import FAULTS, cluster


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    given, recoveries_s = parser.parse_args(), defaultdict(list)
    with cluster(given.seed) as running, suppress(KeyboardInterrupt):
        began_s = time.monotonic()
        try:
            for fault in tqdm(random.Random(given.seed).choices(list(FAULTS), k=given.faults)):
                recovery_s = running.suffer(fault)
                recoveries_s[fault].append(recovery_s)
        finally:
            report(recoveries_s, running.traffic, time.monotonic() - began_s)


def report(recoveries_s, traffic, seconds):
    print("fault                          times  longest wait for new plans")
    for fault, theirs in sorted(recoveries_s.items()):
        print(f"{fault:30} {len(theirs):5} {max(theirs):6.1f} s")
    print(f"{sum(map(len, recoveries_s.values())):,} faults passed their audit in {seconds / 60:.1f} minutes")
    print(f"{sum(map(len, traffic.answered.values())):,} events were answered; {dict(traffic.statuses)}")
    print(
        f"the slowest of {len(traffic.refusals_s):,} refusals with 503 took {max(traffic.refusals_s, default=0):.2f} s"
    )


if __name__ == "__main__":
    main()
