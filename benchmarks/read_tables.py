"""The table reader's time against a bare csv loop, its growth with length, and its memory."""

import csv
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from kfgp_ros.logs.tables import read_tables

ROWS = 1_000_000


def write_log(path: Path, rows: int, dated: bool) -> None:
    """Four drones, slightly out of order: in seconds and metres, or in dates and degrees."""
    rng = np.random.default_rng(0)
    seconds = np.arange(rows) + rng.uniform(0, 3, rows)
    stamps = np.datetime64("2024-01-01") + (1000 * seconds).astype("timedelta64[ms]")
    places = 47 + rng.uniform(0, 0.01, (rows, 2))
    with path.open("w") as file:
        file.write(f"time,source,{'lat,lon' if dated else 'x,y'},value\n")
        for row, (first, second) in enumerate(places):
            when = f"{stamps[row]}Z" if dated else f"{seconds[row]:.3f}"
            file.write(f"{when},drone_{row % 4},{first:.6f},{second:.6f},{row % 97 / 8}\n")


def bare_loop(path: Path) -> None:
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for cells in rows:
            float(cells[2]), float(cells[3]), float(cells[4])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.csv"), Path(folder, "long.csv")
        for dated in (False, True):
            write_log(short, ROWS // 4, dated)
            write_log(long, ROWS, dated)
            seconds = []
            for read, path in ((bare_loop, long), (read_tables, long), (read_tables, short)):
                start = time.process_time()
                read(path)
                seconds.append(time.process_time() - start)
            tracemalloc.start()
            read_tables(short)
            peak = tracemalloc.get_traced_memory()[1] / (ROWS // 4)
            tracemalloc.stop()
            bare, whole, quarter = seconds
            print(
                f"{'dates, degrees' if dated else 'seconds, metres'}: {ROWS:,} rows in "
                f"{whole:.1f} s, {whole / bare:.1f} times a bare csv loop, "
                f"{whole / quarter:.1f} times a quarter of the rows; peak {peak:.0f} bytes a row"
            )


if __name__ == "__main__":
    main()
