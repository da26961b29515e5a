"""What a process has cost so far, on Linux."""

import os
from pathlib import Path


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    return _megabytes(pid, "VmHWM:")


def resident_megabytes(pid: int) -> float:
    return _megabytes(pid, "VmRSS:")


def _megabytes(pid: int, key: str) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split(key)[1].split()[0]) * 1024 / 1e6
