"""Timing in turns, and printing Markdown tables."""

import statistics
import time
from types import SimpleNamespace


def seconds(work, clock=time.thread_time):
    start = clock()
    work()
    return clock() - start


def race(rounds=21, clock=time.thread_time, **runners):
    """Median seconds of each runner. They take turns, so that noise falls on all alike."""
    times = {name: [] for name, work in runners.items() if work}
    for _ in range(rounds + 1):
        for name in times:
            times[name].append(seconds(runners[name], clock))
    return SimpleNamespace(**dict.fromkeys(runners) | {name: statistics.median(t[1:]) for name, t in times.items()})


def table(title, headings, rows):
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        cells = ["" if c is None else c if isinstance(c, str) else f"{c:,.0f}" if c >= 100 else f"{c:.1f}" for c in row]
        print(f"| {' | '.join(cells)} |", flush=True)
