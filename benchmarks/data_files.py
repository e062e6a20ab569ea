"""CPU time and memory to read one column of a large file: python benchmarks/data_files.py [ROWS]"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import openpyxl

from autovariate.model.reading.csv_data import read_column

LAYOUTS = {
    "One column": ("t", "{x}"),
    "One of five columns": ("id,name,day,t,note", "{i},name{i},2024-01-01,{x},a longer remark on row {i}"),
    "Money": ("who,t", "x,${x}"),
    "Durations": ("who,t", "x,0:{minutes:02}:{seconds:02}"),
}


def write(path: Path, layout: str | None, rows: int) -> None:
    values = np.random.default_rng(0).exponential(100, rows).round(2).tolist()
    if layout is None:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for value in ["t", *values]:
            sheet.append([value])
        book.save(path)
        return
    header, row = LAYOUTS[layout]
    with path.open("w") as file:
        file.write(header + "\n")
        for i, x in enumerate(values):
            file.write(row.format(i=i, x=x, minutes=int(x) // 60, seconds=int(x) % 60) + "\n")


def measure(path: Path, name: str) -> None:
    warnings.simplefilter("ignore")
    memory, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    count = read_column(path, "t").size
    seconds, grown = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - memory
    print(
        f"{name:22}{count:10,} rows{path.stat().st_size / 1e6:6.0f} MB{seconds:6.1f} s{grown / 1e3:6.0f} MB of memory"
    )


def apart(job, *arguments) -> None:
    """In a process of its own, since peak memory never falls."""
    process = multiprocessing.Process(target=job, args=arguments)
    process.start()
    process.join()


if __name__ == "__main__":
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 10**6
    with tempfile.TemporaryDirectory() as folder:
        for layout in [*LAYOUTS, None]:
            apart(write, path := Path(folder, "data"), layout, rows if layout else rows // 10)
            apart(measure, path, layout or "Workbook")
