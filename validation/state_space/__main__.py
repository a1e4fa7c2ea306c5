"""Fits real stocks, and compares the results with those of SAM and WHAM: python -m validation.state_space"""

import sys
from functools import partial

from validation.state_space import sam, wham
from validation.verdict import run

if __name__ == "__main__":
    parts = {f"SAM: {stock}": partial(sam.comparisons, stock) for stock in sam.STOCKS}
    sys.exit(run(parts | {f"WHAM: yellowtail, {fit}": partial(wham.comparisons, fit) for fit in wham.FITS}))
