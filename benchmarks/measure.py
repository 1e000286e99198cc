"""Timing a function, or a whole process with its peak memory."""

import statistics
import subprocess
import sys
import time
from dataclasses import dataclass

# A child starts with its parent's peak memory, so a small process in between does the measuring.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def processes(*commands, runs=3):
    """The median cost of each command. They take turns, so that a busy spell is shared."""
    costs = [[_once(command) for command in commands] for _ in range(runs)]
    return [
        Cost(*map(statistics.median, zip(*own, strict=True))) for own in zip(*costs, strict=True)
    ]


def functions(*calls, runs=5):
    """The median seconds of each call, taking turns."""
    seconds = [[] for _ in calls]
    for _ in range(runs):
        for call, own in zip(calls, seconds, strict=True):
            start = time.perf_counter()
            call()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in seconds]


def _once(command):
    run = subprocess.run(
        [sys.executable, "-c", _WATCHER, *map(str, command)], capture_output=True, text=True
    )
    if run.returncode:
        raise RuntimeError(f"{command} failed:\n{run.stderr}")
    seconds, peak = run.stdout.split()
    return float(seconds), int(peak) / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
