"""Timing a process, and naming the machine."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from itertools import count, takewhile
from pathlib import Path

import psutil
from threadpoolctl import threadpool_info


def timed_process(*command: object) -> tuple[float, float]:
    """Seconds, and the peak resident megabytes of the process and its children, from their high-water marks."""
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0.0
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
        children: list[int] = []
        for tick in takewhile(lambda _: process.poll() is None, count()):
            children = _children(process.pid) if tick % 20 == 19 else children
            peak = max(peak, sum(map(_resident_bytes, [process.pid, *children])))
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{command} failed:\n{log.read()[-3000:]}")
        return time.perf_counter() - began, peak / 1e6


def timed_command(*settings: object) -> tuple[float, float]:
    return timed_process(sys.executable, "-m", "domainclust", *settings)


def _children(pid: int) -> list[int]:
    try:
        return [child.pid for child in psutil.Process(pid).children(recursive=True)]
    except psutil.Error:
        return []


def _resident_bytes(pid: int) -> float:
    try:
        if platform.system() != "Linux":
            return float(psutil.Process(pid).memory_info().rss)
        return 1024.0 * int(_field(f"/proc/{pid}/status", "VmHWM").split()[0])
    except (OSError, IndexError, psutil.Error):  # It has just ended.
        return 0.0


def _field(path: str, name: str) -> str:
    return next(
        (line.split(":")[1].strip() for line in Path(path).read_text().splitlines() if line.startswith(name)), ""
    )


def hardware() -> str:
    linux = platform.system() == "Linux"
    name = _field("/proc/cpuinfo", "model name") if linux else platform.processor()
    bf16 = ", native bf16" if linux and "bf16" in _field("/proc/cpuinfo", "flags") else ""
    kernels = {
        f"{pool['internal_api']} {pool.get('architecture', '')}"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    memory = psutil.virtual_memory().total / 2**30
    machine = f"{name}, {os.cpu_count()} cores{bf16}, {memory:.0f} GiB"
    return f"Hardware: {machine}; BLAS {', '.join(sorted(kernels))}. GPU: not run."
