"""Timing a function, or a whole process with its peak memory."""

import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np

# A child starts with its parent's peak memory, so a small process in between does the measuring.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    """Each run's."""

    seconds: np.ndarray
    gigabytes: np.ndarray

    def __str__(self):
        return f"{np.median(self.seconds):.1f} s, {np.median(self.gigabytes):.2f} GB"


def processes(*commands, runs=3):
    """Each command's cost. They take turns, so that a busy spell is shared."""
    costs = np.array([[_once(command) for command in commands] for _ in range(runs)])
    return [Cost(*own) for own in costs.transpose(1, 2, 0)]


def functions(*calls, runs=5):
    """Each call's seconds in each run, taking turns."""
    seconds = np.empty((len(calls), runs))
    for run in range(runs):
        for place, call in enumerate(calls):
            start = time.perf_counter()
            call()
            seconds[place, run] = time.perf_counter() - start
    return seconds


def ratio(values, most=None, least=None):
    """The median of each turn's ratio, their range, and whether the median meets its target."""
    median, low, high = np.median(values), np.min(values), np.max(values)
    digits = 2 if median < 3 else 1 if median < 100 else 0
    text = f"{median:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
    if most is None and least is None:
        return text
    met = median >= least if most is None else median <= most
    return f"{text}; target {most or least}{'' if met else ' MISSED'}"


def _once(command):
    run = subprocess.run(
        [sys.executable, "-c", _WATCHER, *map(str, command)], capture_output=True, text=True
    )
    if run.returncode:
        raise RuntimeError(f"{command} failed:\n{run.stderr}")
    seconds, peak = run.stdout.split()
    return float(seconds), int(peak) / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
