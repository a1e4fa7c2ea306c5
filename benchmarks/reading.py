"""CPU time to read draws: python -m benchmarks.reading"""

import tempfile
import time
from pathlib import Path

import numpy as np

from mse.readers.draws import DrawsSource, read_draws


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.csv"
        for rows, columns in ((500, 113), (5000, 200)):
            values = np.random.default_rng(1).normal(size=(rows, columns))
            for separator, decimal in ((",", "."), (";", ",")):
                lines = [[f"x[{i}]" for i in range(columns)], *([f"{x:.6g}" for x in row] for row in values)]
                text = "\n".join(separator.join(line) for line in lines).replace(".", decimal)
                path.write_text(text, encoding="utf-8")
                times = []
                for _ in range(5):
                    start = time.process_time()
                    read_draws(DrawsSource.parse(path))
                    times.append(time.process_time() - start)
                print(
                    f"{rows} x {columns}, decimal '{decimal}': {1000 * np.median(times):.0f} ms, median of 5"
                )


if __name__ == "__main__":
    main()
