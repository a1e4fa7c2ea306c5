import sys

from validation.imports import asap_bam, flr, iscam, sam, ss3, ss3_draws, ss3_more, tables_and_admb, wham
from validation.verdict import run

SOURCES = (ss3, ss3_more, ss3_draws, sam, wham, flr, asap_bam, iscam, tables_and_admb)

if __name__ == "__main__":
    sys.exit(run({title: part for source in SOURCES for title, part in source.PARTS.items()}))
