"""Small files of our own making, in each format."""

import io
import struct

import numpy as np
import pytest

from mse.readers.draws import DrawsSource, read_draws
from mse.readers.tables.table import TableSource

LANDINGS = "year,trawl,longline\n1970,1441.9,603\n1971,319,12676.5\n1972,0,716\n"
LOWESTOFT = "Stock weights, kg\n1 4\n 1970 1972 \n1\t3\n1\n0.1 1.2 2.3\n0.15 1.25 2.35\n0.2 1.3 2.4\n"
REP = "## Estimates\n# B0\n53.5\n# N\n 1 2 3\n 4 5 6e-1\n\n# M \n0.1\n# B0\n53.5\n# M\n0.2\n"
CMDSTAN = """# stan_version_major = 2
# method = sample (Default)
#     num_samples = 2
#     num_warmup = 2
#     save_warmup = true
#     thin = 1 (Default)
lp__,h,N.1.2,extra
-9,0.1,100,nan
-8,0.2,200,1
# Adaptation terminated
# Step size = 0.9
-2,0.7,3,inf
-1,0.8,4,1
#  Elapsed Time: 0.01 seconds (Warm-up)
"""
SYNTHESIS = "Iter Objective_function  SR_LN(R0) Main_RecrDev_1970 \n2 10.5 9.1 -0.5\n4 11.5 9.3 1e-001\n"
STD = """ index   name   value      std.dev
     1   log_B0  4.0000e+00 1.0000e-01
     2   dev  5.0000e-01 2.0000e+00
     3   dev -5.0000e-01 3.0000e+00
     4   B0   5.4598e+01 5.4598e+00
"""
PAR = "# Number of parameters = 3\n# log_B0:\n4.0\n# M:\n0.2\n# dev:\n 0.5 -0.5\n"
COR = """ The logarithm of the determinant of the hessian = 1.5
 index   name    value      std.dev       1       2       3       4
     1   log_B0  4.0000e+00 1.0000e-01   1.0000
     2   dev  5.0000e-01 2.0000e+00   0.6000  1.0000
     3   dev -5.0000e-01 3.0000e+00  -0.3000  0.2000  1.0000
     4   B0   5.4598e+01 5.4598e+00   1.0000  0.6000 -0.3000  1.0000
"""
PSV = struct.pack("<i9d", 3, 4.0, 0.5, -0.5, 4.1, 1.5, 2.5, 3.9, -1.5, 0.0)


def source(path, **options):
    return TableSource.parse({"file": path, **options})


def draws(path, **options):
    return read_draws(DrawsSource.parse({"file": path, **options}))


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def parquet(**columns):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def netcdf():
    """Two chains of three draws. h counts from 0 to 5, and dev holds ten times h, plus 0 or 1."""
    h5netcdf = pytest.importorskip("h5netcdf")
    h = np.arange(6.0).reshape(2, 3)
    dev = 10 * h[:, :, None] + [0, 1]
    with h5netcdf.File(file := io.BytesIO(), "w") as root:
        group = root.create_group("posterior")
        group.dimensions = {"chain": 2, "draw": 3, "year": 2, "x_dim_0": 2}
        group.create_variable("year", ("year",), data=np.array([1971, 1972]))
        group.create_variable("x_dim_0", ("x_dim_0",), data=np.array([0, 1]))
        group.create_variable("h", ("chain", "draw"), data=h)
        group.create_variable("dev", ("chain", "draw", "year"), data=dev)
        group.create_variable("x", ("x_dim_0", "draw", "chain"), data=dev.T)
    return file.getvalue()
