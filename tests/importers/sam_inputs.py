"""SAM's input files for a made-up stock, and a way to read back the fit file that an import writes."""

from unittest import mock

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from mse.core.inputs import logging_inputs
from mse.fitting.state_space import load

GENERATOR = np.random.default_rng(7)
CATCH = GENERATOR.integers(100, 900, (6, 4)).astype(float)  # 2001-2006, ages 1-4
SPRING = GENERATOR.integers(10, 90, (5, 3)).astype(float)  # 2003-2007, ages 1-3
WEIGHT = np.round(np.array([0.2, 0.6, 1.1, 2]) * GENERATOR.lognormal(0, 0.1, (7, 4)), 4)
NONE = [-1] * 4
# The settings that every version of SAM has.
SETTINGS = {
    "minAge": 1,
    "maxAge": 4,
    "maxAgePlusGroup": 1,
    "keyLogFsta": [[0, 1, 2, 2], NONE, NONE],
    "corFlag": 2,
    "keyLogFpar": [NONE, [0, 1, 1, -1], [2, -1, -1, -1]],
    "keyVarF": [[0, 0, 0, 0], NONE, NONE],
    "keyVarLogN": [0, 1, 1, 1],
    "keyVarObs": [[0, 0, 0, 0], [1, 1, 1, -1], [2, -1, -1, -1]],
    "stockRecruitmentModelCode": 0,
    "fbarRange": [2, 3],
}


def rows(values):
    return "".join(" ".join(map(str, row)) + "\n" for row in np.atleast_2d(values).tolist())


def lowestoft(values, first_year=2001, first_age=1):
    years, ages = np.shape(values)
    head = f"Made up\n1 2\n{first_year} {first_year + years - 1}\n{first_age} {first_age + ages - 1}\n1\n"
    return head + rows(values)


def survey(name, values, first_year, first_age, timing=(0, 0), effort=1):
    years, ages = np.shape(values)
    head = f"{name}\n{first_year} {first_year + years - 1}\n1 1 {timing[0]} {timing[1]}\n"
    return f"{head}{first_age} {first_age + ages - 1}\n" + rows(np.c_[np.full(years, effort), values])


def surveys(spring=SPRING):
    eggs = survey("Eggs", [[30], [-1], [50], [-1]], 2002, -1)
    return "Made up\n102\n" + survey("Spring trawl", spring, 2003, 1, (0.2, 0.3), effort=2) + eggs


def cfg(settings):
    return "# Made up\n" + "".join(f"${name}\n# About it\n{rows(each)}\n" for name, each in settings.items())


def made_files(**settings):
    return {
        "cn.dat": lowestoft(CATCH),
        "cw.dat": lowestoft(WEIGHT[:6]),
        "sw.dat": lowestoft(WEIGHT),
        "mo.dat": "Made up\n1 6\n2001 2007\n1 4\n2\n0 0.5 1 1\n",
        "nm.dat": "Made up\n1 5\n2001 2007\n1 4\n3\n0.2\n",
        "pf.dat": lowestoft(np.zeros((7, 4))),
        "pm.dat": lowestoft(np.full((7, 4), 0.25)),
        "survey.dat": surveys(),
        "model.cfg": cfg(SETTINGS | settings),
    }


def write_files(folder, files):
    for name, text in files.items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
    return folder


class FitFile(dict):
    """It must load without a warning, although the made-up stocks have too few years for a fit."""

    def __init__(self, imported):
        super().__init__(YAML(typ="safe").load(imported.fit_file))
        self.path = imported.fit_file
        self.summary, self.warnings = " ".join(imported.summary), " ".join(imported.warnings)

        with logging_inputs() as log, mock.patch.object(load, "FEWEST_YEARS", 2):
            self.problem = load.load_fit(self.path)
        assert not log.warnings

    def table(self, value):
        name = value if isinstance(value, str) else value.get("file") or value["table"]
        return pd.read_csv(self.path.parent / name, index_col="year")

    def known(self, value):
        """By year and age."""
        shape = [last - first + 1 for first, last in (self["years"], self["ages"])]
        return np.broadcast_to(self.table(value) if isinstance(value, dict) else value, shape)
