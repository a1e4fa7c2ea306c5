"""The normal approximation of a Stock Synthesis run, against the real posterior of Pacific hake.

That run's covar.sso was not kept. The one made here has the report's own standard deviations, which are the
Hessian's, and the correlations of the MCMC draws.
"""

import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import mse
from validation import DATA
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require

HAKE = DATA / "ss3-hake2015-mcmc"
DRAWS = 500
BEST = "The draws' median must be the best fit's, and their SD of log SSB the report's StdDev over its Value."
REAL = "The real posterior is skewed, and not centred on the best fit. No normal approximation can match it."


def covar_text(deviations: Mapping[str, float], correlations: NDArray[np.float64], parameters: int) -> str:
    """A covar.sso, in which the first estimates are the `parameters`."""
    labels = list(deviations)
    kinds = ["Par"] * parameters + ["Der"] * (len(labels) - parameters)
    lines = [
        "#V3.30.21.00",
        "start_time: Mon Jan  2 09:00:00 2023\n",
        f"{parameters} {len(labels)}",
        "active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr",
    ]
    for i, (label, kind) in enumerate(zip(labels, kinds, strict=True), 1):
        lines.append(f"{i} 0 {i} {i} {kind}  Std {label}   _   {deviations[label]:.6g}")
        lines += [
            f"{i} {j} {i} {j} {kind}  {kinds[j - 1]} {label} {labels[j - 1]} {correlations[i - 1, j - 1]:.6g}"
            for j in range(1, i)
        ]
    return "\n".join([*lines, ""])


def hake(folder: Path) -> Iterator[Comparison]:
    require(HAKE, "Report.sso", "mcmc/posteriors.sso", "mcmc/derived_posteriors.sso")
    text = shutil.copyfile(HAKE / "Report.sso", folder / "Report.sso").read_text(encoding="latin-1")
    parameters, derived = (
        pd.read_csv(HAKE / "mcmc" / f"{name}.sso", sep=r"\s+").iloc[:, 2:]
        for name in ("posteriors", "derived_posteriors")
    )
    rows = re.findall(r"^\d+ (\S+) (\S+) \d+ .*? (?:OK|act) +(\S+)", text, re.MULTILINE)
    rows += re.findall(r"^ ((?:SPB|Recr|Selex)_\w+) (\S+) (\S+)", text, re.MULTILINE)
    best, sd = ({row[0]: float(row[column]) for row in rows} for column in (1, 2))
    logs = derived.filter(regex="^(SPB|Recr)_").apply(np.log)
    chain = parameters.join(logs).join(derived.filter(regex="^Selex_"))
    covar = covar_text(
        {name: sd[name] for name in chain.columns}, chain.corr().fillna(0).to_numpy(), parameters.shape[1]
    )
    (folder / "covar.sso").write_text(covar)
    mse.import_model("ss3", folder, out=folder / "model", draws=DRAWS)

    ours = replay(folder / "model")
    yield compare(
        "median SSB, worst year", ours.ssb.median(), [best[f"SPB_{y}"] for y in ours.ssb], 0.005, BEST
    )
    for name, own in (("Virgin", ours.points["B0"]), ("2014", ours.ssb[2014]), ("2015", ours.next_ssb)):
        label = f"SPB_{name}"
        yield compare(f"SD of log {label}", np.log(own).std(), sd[label] / best[label], 0.1, BEST)
    pairs = {
        "B0": (ours.points["B0"], derived["SPB_Virgin"]),
        "SSB in 2015": (ours.next_ssb, derived["SPB_2015"]),
        "depletion in 2015": (ours.next_ssb / ours.points["B0"], derived["SPB_2015"] / derived["SPB_Virgin"]),
        "MSY": (ours.points["MSY"], derived["TotYield_MSY"]),
    }
    for name, (own, real) in pairs.items():
        yield compare(f"median {name}, against MCMC", own.median(), real.median(), None, REAL)
        yield compare(f"SD of log {name}, against MCMC", np.log(own).std(), np.log(real).std(), None, REAL)
    own, real = (
        np.corrcoef(np.log([pairs[name][side] for name in ("B0", "depletion in 2015")]))[0, 1]
        for side in (0, 1)
    )
    yield compare("correlation of log B0 and depletion, against MCMC", own, real, None, REAL, relative=False)


def hake_tied(folder: Path) -> Iterator[Comparison]:
    """Without its posterior_vectors.sso, each draw's cohorts are rebuilt from its recruits and SSB."""
    names = ("Report.sso", "mcmc/posteriors.sso", "mcmc/derived_posteriors.sso")
    require(HAKE, *names)
    for name in names:
        shutil.copyfile(HAKE / name, folder / Path(name).name)
    mse.import_model("ss3", folder, out=folder / "model", draws=333)
    ours, real = replay(folder / "model"), pd.read_csv(HAKE / names[2], sep=r"\s+").iloc[2::3]
    basis = "The import's own tolerances. SSB is tied up to 2014, and that of 2015 follows from the numbers at age."
    yield compare("SSB, worst draw and year", ours.ssb, real[[f"SPB_{y}" for y in ours.ssb]], 0.005, basis)
    yield compare("median SSB in 2015", ours.next_ssb.median(), real["SPB_2015"].median(), 0.005, basis)
    yield compare("SSB in 2015, worst draw", ours.next_ssb, real["SPB_2015"], 0.02, basis)


PARTS: dict[str, Part] = {
    "Stock Synthesis: the normal approximation of Pacific hake": hake,
    "Stock Synthesis: Pacific hake's MCMC, thinned and without its numbers at age": hake_tied,
}
