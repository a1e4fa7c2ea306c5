"""A made-up catch-at-age fit, worked out with plain loops and written as ASAP and BAM write theirs."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np

from tests.readers.r_files import R, frame

YEARS = np.arange(2001, 2015)
M = np.array([0.5, 0.35, 0.3, 0.25, 0.25, 0.25])
WEIGHT = np.array([0.3, 0.9, 1.7, 2.6, 3.4, 4.5]) / 1000  # t
MATURITY = np.array([0, 0.3, 0.8, 1, 1, 1])
CAUGHT = np.array([1.3, 1.1, 0.9])[:, None] * WEIGHT + 2e-4  # by lines, nets, and the nets' discards
SURVEY = np.array([0.4, 0.9, 1, 1, 0.8, 0.6])
TIME, SD, INITIAL_F, KLB = 0.3, 0.5, 0.05, 0.45359237
NOISE = np.exp(0.2 * np.sin(2.4 * np.arange(len(YEARS))))


@dataclass(frozen=True)
class Stock:
    curve: str = "BH"
    first_age: int = 1
    eggs: bool = False
    maturity_trend: float = 0.0  # by how much more a fish spawned in the first year than in the last
    nets_stop: bool = False  # whether their landings end five years early
    bam: bool = False  # whether it has BAM's first year, bias correction and mean of three years' F

    @cached_property
    def parameters(self):
        steps = np.arange(len(YEARS))
        found = {
            "log_R0": [np.log(2e6)],
            "steep": [1.2 if self.curve == "Ricker" else 0.7],
            "log_dev_Nage": 0.2 * np.cos(np.arange(5)) - 0.3,
            "log_dev_rec": 0.6 * np.sin(1.7 * steps + 1),
            "selpar": [2.5, 1.8],
        }
        for number, (name, level) in enumerate({"L_a": 0.15, "L_b": 0.1, "D_b": 0.04}.items()):
            found |= {
                f"log_avg_F_{name}": [np.log(level)],
                f"log_dev_F_{name}": 0.4 * np.sin(steps + 2 * number),
            }
        return {name: np.array(values, float) for name, values in found.items()}

    @property
    def output(self):
        return MATURITY * (40 * WEIGHT**1.2 if self.eggs else WEIGHT)

    @property
    def correction(self):
        return np.exp(SD**2 / 2) if self.bam else 1.0

    def per_recruit(self, f):
        """SSB and landings, with F by (fleet, age)."""
        total, alive, ssb, landings = M + f.sum(axis=0), 1.0, 0.0, 0.0
        for age, z in enumerate(total):
            alive /= 1 - np.exp(-z) * (age == len(M) - 1)
            ssb += alive * np.exp(-TIME * z) * self.output[age]
            landings += alive * (1 - np.exp(-z)) / z * (f[:2, age] @ CAUGHT[:2, age])
            alive *= np.exp(-z)
        return ssb, landings

    @cached_property
    def phi(self):
        return self.per_recruit(np.zeros((3, 6)))[0]

    def recruits(self, p, ssb):
        r0, h = np.exp(p["log_R0"][0]), p["steep"][0]
        if self.curve == "Ricker":
            return ssb / self.phi * np.exp(h * (1 - ssb / (r0 * self.phi)))
        return (
            r0
            if self.curve == "Mean"
            else 0.8 * r0 * h * ssb / (0.2 * r0 * self.phi * (1 - h) + (h - 0.2) * ssb)
        )

    def simulate(self, p):
        ages = np.arange(1, 7)
        lines = 1 / (1 + np.exp(-p["selpar"][1] * (ages - p["selpar"][0])))
        selectivity = np.array([lines / lines.max(), [0.05, 0.4, 1, 1, 0.7, 0.5], [1, 0.6, 0.1, 0, 0, 0]])
        peaks = np.exp([p[f"log_avg_F_{name}"] + p[f"log_dev_F_{name}"] for name in ("L_a", "L_b", "D_b")])
        peaks[1, -5:] *= not self.nets_stop
        f = peaks[:, :, None] * selectivity[:, None]
        z, n, ssb = M + f.sum(axis=0), np.zeros((len(YEARS) + 1, 6)), np.zeros(len(YEARS))
        output = self.output * np.linspace(1 + self.maturity_trend, 1, len(YEARS))[:, None]
        n[0] = np.exp(p["log_R0"] + np.r_[p["log_dev_rec"][0], p["log_dev_Nage"]] + M - np.cumsum(M))
        spawning = np.exp(-TIME * np.vstack([M + INITIAL_F if self.bam else z[0], z[1:]])) * output
        for y in range(len(YEARS)):
            ssb[y] = n[y] @ spawning[y]
            if y:
                n[y, 0] = self.recruits(p, ssb[y - self.first_age]) * np.exp(p["log_dev_rec"][y])
            n[y + 1, 1:] = (n[y] * np.exp(-z[y]))[:-1]
            n[y + 1, -1] += n[y, -1] * np.exp(-z[y, -1])
        catch, middle = n[:-1] * f / z * (1 - np.exp(-z)), n[:-1] * np.exp(-z / 2)
        return SimpleNamespace(
            n=n, f=f, z=z, ssb=ssb, catch=catch, peaks=peaks, selectivity=selectivity, output=output,
            survey=2e-6 * middle @ SURVEY, rate=3e-3 * middle @ (selectivity[0] * CAUGHT[0]),
            mean_f=f.sum(axis=0)[:, 2:5].mean(axis=1),
        )  # fmt: skip

    @cached_property
    def fit(self):
        return self.simulate(self.parameters)

    @cached_property
    def equilibrium(self):
        """On a grid of F at its peak, with the recruits that replace themselves."""
        recent = self.fit.peaks[:, -3:].prod(axis=1) ** (1 / 3) if self.bam else self.fit.peaks[:, -1]
        pattern = recent[:, None] * self.fit.selectivity
        pattern /= pattern.sum(axis=0).max()
        f = np.linspace(0, 1.5, 1501)
        spr, ypr = np.array([self.per_recruit(each * pattern) for each in f]).T
        recruits = np.full(len(f), 2e6)
        for _ in range(300):
            recruits = (recruits + self.correction * self.recruits(self.parameters, recruits * spr)) / 2
        best = (recruits * ypr).argmax()
        return SimpleNamespace(
            f=f, ssb=recruits * spr, selectivity=pattern.sum(axis=0), fmsy=f[best], msy=(recruits * ypr)[best],
            bmsy=(recruits * spr)[best], f40=np.interp(-0.4, -spr / spr[0], f),
            f01=np.interp(-0.1, -np.diff(ypr) / ypr[1], f[1:] - f[1] / 2),
        )  # fmt: skip

    def derivatives(self, function):
        columns = []
        for name, values in self.parameters.items():
            for step in np.eye(len(values)) * 1e-6:
                changed = self.parameters | {name: values + step}
                columns.append(
                    function(changed, self.simulate(changed)) - function(self.parameters, self.fit)
                )
        return np.array(columns).T / 1e-6

    @cached_property
    def covariance(self):
        """That of a fit to catches, their ages and the survey, with priors on the deviations."""

        def residuals(p, fit):
            totals = fit.catch.sum(axis=2)
            ages = np.sqrt(fit.catch[:2] / totals[:2, :, None]).ravel() * 2 * np.sqrt(60)
            priors = [p["log_dev_rec"] / SD, p["log_dev_Nage"] / SD, p["steep"] / 0.1]
            sums = [[100 * p[name].sum()] for name in p if name.startswith("log_dev_F")]
            return np.concatenate(
                [np.log(totals).ravel() / 0.05, ages, np.log(fit.survey) / 0.2, *priors, *sums]
            )

        slopes = self.derivatives(residuals)
        return np.linalg.inv(slopes.T @ slopes)

    def covariance_of(self, function):
        """By the delta method, as ADMB finds it."""
        slopes = self.derivatives(function)
        return slopes @ self.covariance @ slopes.T

    def write_estimates(self, path, named):
        """A .cor or a .std of `named(parameters, fit)`, which gives values by name."""
        values = named(self.parameters, self.fit)
        covariance = self.covariance_of(lambda *given: np.concatenate(list(named(*given).values())))
        sd, full = np.sqrt(covariance.diagonal()), path.suffix.lower() == ".cor"
        lines = [" The logarithm of the determinant of the hessian = 1"] * full
        lines.append(" index name value std.dev " + " ".join(map(str, range(1, len(sd) + 1))) * full)
        for row, (name, value) in enumerate((key, each) for key in values for each in values[key]):
            correlations = (covariance[row] / sd[row] / sd)[: (row + 1) * full]
            lines.append(
                f"{row + 1} {name} {value:.4e} {sd[row]:.4e} " + " ".join(f"{x:.4f}" for x in correlations)
            )
        path.write_text("\n".join(lines) + "\n")

    def matrix(self, values):
        values = values if np.ndim(values) == 2 else np.broadcast_to(values, (len(YEARS), 6))
        return R(printed(values), dimnames=[YEARS[0] + np.arange(len(values)), self.first_age + np.arange(6)])


def printed(values):
    return np.vectorize(lambda value: float(f"{value:.6e}"))(values)


def asap_fit(stock):
    """The second index is the first fleet's catch rate in weight, and starts late."""
    fit, matrix, points, zero = stock.fit, stock.matrix, stock.equilibrium, np.zeros((len(YEARS), 6))
    mean, r0 = points.selectivity[2:5].mean(), np.exp(stock.parameters["log_R0"][0])
    weights = {"catch.fleet1": CAUGHT[0], "discard.fleet1": CAUGHT[0], "catch.fleet2": CAUGHT[1]}
    weights |= {"discard.fleet2": CAUGHT[2], "ssb": WEIGHT, "jan1": 0.8 * WEIGHT}
    rates = {"directed.fleet1": fit.f[0], "discarded.fleet1": zero, "directed.fleet2": fit.f[1]}
    settings = {"index.month": [7, 7], "index.units.aggregate": [2, 1], "index.sel.choice": [-1, 1]}
    settings |= {"index.sel.start.age": [1, 1], "index.sel.end.age": [6, 6], "lambda.ind": [1, 1]}
    return {
        "info": {"program": "ASAP3"},
        "parms": {"styr": YEARS[0], "endyr": YEARS[-1], "nfleets": 2},
        "options": {
            "isfecund": 0,
            "frac.yr.spawn": TIME,
            "Freport.agemin": 3,
            "Freport.agemax": 5,
            "Freport.wtopt": 1,
        },
        "control.parms": {
            name: np.array(each) for name, each in (settings | {"directed.fleet": [1, 1]}).items()
        },
        "WAA.mats": {f"WAA.{name}": matrix(each) for name, each in weights.items()},
        "M.age": matrix(M),
        "maturity": matrix(MATURITY),
        "fecundity": matrix(fit.output),
        "N.age": matrix(fit.n[:-1]),
        "F.age": matrix(fit.f.sum(axis=0)),
        "catch.pred": (fit.catch * CAUGHT[:, None]).sum(axis=2)[:2],
        "fleet.sel.mats": {f"sel.m.fleet{number + 1}": matrix(fit.selectivity[number]) for number in (0, 1)},
        "fleet.FAA": {
            f"FAA.{name}": matrix(each) for name, each in (rates | {"discarded.fleet2": fit.f[2]}).items()
        },
        "F.report": fit.mean_f,
        "tot.jan1.B": fit.n[:-1] @ (0.8 * WEIGHT),
        "SSB": printed(fit.ssb),
        "Fref": {"Fmax": points.fmsy * mean, "F01": points.f01 * mean, "F40": points.f40 * mean},
        "SR.parms": {
            "SR.S0": r0 * stock.phi,
            "SR.R0": r0,
            "SR.steepness": 1.0 if stock.curve == "Mean" else 0.7,
        },
        "index.sel": np.array([SURVEY, fit.selectivity[0]]),
        "index.year": {"ind01": YEARS, "ind02": YEARS[8:]},
        "index.cv": {"ind01": np.full(len(YEARS), 0.2), "ind02": np.full(len(YEARS) - 8, 0.3)},
        "index.obs": {"ind01": fit.survey * NOISE, "ind02": (fit.rate / NOISE)[8:]},
        "index.pred": {"ind01": fit.survey, "ind02": fit.rate[8:]},
    }


def asap_estimates(p, fit):
    names = {"log_dev_Nage": "log_N_year1_devs", "log_R0": "log_SR_scaler", "steep": "SR_steepness"}
    derived = {"Freport": fit.mean_f, "SSB": fit.ssb, "recruits": fit.n[:-1, 0]}
    return {new: p[old] for old, new in names.items()} | derived


def bam_fit(stock):
    """Biomass is in t and catches are in 1000 lb. Its series, like N.age, have one more year."""
    fit, matrix, points, r0 = (
        stock.fit,
        stock.matrix,
        stock.equilibrium,
        np.exp(stock.parameters["log_R0"][0]),
    )
    weighed, fleets = fit.catch * CAUGHT[:, None] / KLB, ("L{}.cHL", "L{}.rGN", "D{}.rGN")
    curve = {"R0": r0, "biascorr": stock.correction}
    curve |= {} if stock.curve == "Mean" else {"Phi0": stock.phi, "steep": stock.parameters["steep"][0]}
    series = {
        "SSB": fit.ssb,
        "B": fit.n[:-1] @ WEIGHT,
        "logR.dev": stock.parameters["log_dev_rec"],
        "total.L.klb": weighed[:2].sum(axis=(0, 2)),
        "U.sVD.ob": np.where(YEARS == 2005, -99999, fit.survey * NOISE),
        "U.sVD.pr": fit.survey,
        "U.cHL.ob": fit.rate / NOISE,
        "U.cHL.pr": fit.rate,
    }
    return {
        "info": {"units.biomass": "metric tons", "units.ssb": "1E6 eggs" if stock.eggs else "metric tons"},
        "parms": {"styr": YEARS[0], "endyr": YEARS[-1], "spawn.time": TIME, "rec.lag": stock.first_age}
        | {f"{stock.curve}.{name}": value for name, value in curve.items()}
        | {"R.sigma.par": SD, "R.autocorr": 0.0, "F40": points.f40}
        | {"msy.klb": points.msy / KLB, "Fmsy": points.fmsy, "SSBmsy": points.bmsy},
        "N.age": matrix(fit.n),
        "B.age": matrix(fit.n * WEIGHT),
        "F.age": matrix(fit.f.sum(axis=0)),
        "Z.age": matrix(fit.z),
        "sel.age": {
            "sel.v.wgted.tot": points.selectivity,
            "sel.m.cHL": matrix(fit.selectivity[0]),
            "sel.v.sTV": SURVEY,
        },
        "t.series": frame(
            {"year": np.r_[YEARS, YEARS[-1] + 1]}
            | {name: np.r_[printed(each), np.nan] for name, each in series.items()}
        ),
        "a.series": frame(
            {"reprod.knum": MATURITY / 1000, "reprod": stock.output, "M": M, "Z.initial": M + INITIAL_F}
        ),
        "eq.series": frame({"F.eq": points.f[::100], "SSB.eq": points.ssb[::100]}),
        "CLD.est.mats": {
            name.format(kind): matrix(each)
            for kind, values in (("w", weighed), ("n", fit.catch))
            for name, each in (*zip(fleets, values, strict=True), ("L{}.total", values[:2].sum(axis=0)))
        },
    }
