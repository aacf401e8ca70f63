"""What the review of the data adds to the standard job, in CPU seconds.

python -m benchmarks.review [--folder FOLDER]

The loaders that the methods need anyway go first, so only the review's own work is counted.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import saecore
from benchmarks import standard
from benchmarks.standard import FGT, TEXTBOOK, report
from saecore.microdata import covariates
from saecore.review import review
from saecore.runner import open_context


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    print(standard.HEADER)
    with (
        standard.data_folder(parser.parse_args().folder) as folder,
        tempfile.TemporaryDirectory() as cache,
    ):
        standard.write_files(folder)
        job, started = standard.analysis(folder, names=FGT, **TEXTBOOK), time.process_time()
        with open_context(job, cache=cache, workers=1) as context:
            context.load(covariates)
            start = time.process_time()
            review(context)
            own = time.process_time() - start
        saecore.run(job, cache=cache, workers=1)
        report("Review, first run", f"{own:.2f} s of {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    main()
