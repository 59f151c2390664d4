"""A seeded run of faults against two API processes and three workers, while events keep arriving.

After each, the database is audited and every area must get a new plan by itself. Timeouts are cut to 1 or 2 s.
"""

import argparse
import random
from collections import defaultdict

from tqdm import tqdm

from tests.support.faults import FAULTS, cluster


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given, recoveries_s = parser.parse_args(), defaultdict(list)
    with cluster(given.seed) as running:
        for fault in tqdm(random.Random(given.seed).choices(list(FAULTS), k=given.faults)):
            recoveries_s[fault].append(running.suffer(fault))
    print("fault                          times  longest wait for new plans")
    for fault, seconds in sorted(recoveries_s.items()):
        print(f"{fault:30} {len(seconds):5} {max(seconds):6.1f} s")
    traffic = running.traffic
    print(f"{sum(map(len, traffic.answered.values())):,} events answered and none lost; {dict(traffic.statuses)}")
    print(f"the slowest 503 took {max(traffic.refusals_s, default=0):.2f} s")


if __name__ == "__main__":
    main()
