"""A made-up iSCAM run, worked out with plain loops and written as iSCAM writes it.

Gear 1 fishes, gear 2 fishes in some years and also takes spawn on kelp, and gear 3 surveys.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np

YEARS, AGES = np.arange(2001, 2015), np.arange(2, 8)
STEPS = np.arange(len(YEARS))
MATURITY = np.array([0.3, 0.9, 1, 1, 1, 1])
KELP = 5  # the position of the year in which gear 2 takes spawn


@dataclass(frozen=True)
class Run:
    sexes: int = 1
    time: float = 1.0
    ricker: bool = False
    closed: bool = False  # whether gear 1 alone has fished, and not in the last two years
    draw: int = 0  # 0 is the best fit

    @cached_property
    def fit(self):
        shift, sexes = 0.1 * np.sin(self.draw), np.arange(self.sexes)[:, None, None]
        r0, h, rho, precision = 900 * np.exp(shift), 0.7 + shift / 2, 0.3 + shift, 1.5
        m = (0.4 + shift / 2 + 0.1 * sexes) * np.exp(0.02 * (1 + shift) * STEPS)[:, None] * np.ones(len(AGES))
        weight = 0.03 * AGES**0.8 * (1 - 0.01 * np.arange(len(YEARS) + 1))[:, None] * (1 - 0.2 * sexes)
        weight[:, -1] = weight[:, -4:-1].mean(axis=1)
        curves = np.array([[3 + shift, 0.4], [4.5, 0.5 + shift], [2.5, 0.6]])
        selectivity = 1 / (1 + np.exp(-(AGES - curves[:, :1]) / curves[:, 1:]))
        ft = np.array([0.3 + 0.1 * np.sin(STEPS), 0.2 * (STEPS > 3), 0 * STEPS]) * np.exp(-shift)
        if self.closed:
            ft[1], ft[0, -2:] = 0, 0
        kills = ft.copy()
        kills[1, KELP] = 0
        z, n = m + kills.T @ selectivity, np.zeros((self.sexes, len(YEARS) + 1, len(AGES)))
        deviations = 0.5 * np.cos(1.9 * STEPS + shift * (STEPS > 0))
        n[:, :, 0] = r0 * np.exp(np.r_[0, deviations[1:], 0]) / self.sexes
        for age in range(1, len(AGES)):
            n[:, 0, age] = n[:, 0, age - 1] * np.exp(-m[:, 0, 0])
        n[:, 0, -1] /= 1 - np.exp(-m[:, 0, 0])
        for y in STEPS:
            alive = n[:, y] * np.exp(-z[:, y])
            n[:, y + 1, 1:] = alive[:, :-1]
            n[:, y + 1, -1] += alive[:, -1]
        fecundity = weight * MATURITY
        ssb = (n * fecundity * np.exp(-self.time * np.hstack([z, m[:, -1:]]))).sum(axis=(0, 2))
        exposed = (n * weight)[:, :-1] * (1 - np.exp(-z)) / z
        return SimpleNamespace(
            r0=r0, h=h, rho=rho, precision=precision, tau=np.sqrt((1 - rho) / precision), m=m, weight=weight,
            curves=curves, selectivity=selectivity, ft=ft, z=z, n=n, fecundity=fecundity, ssb=ssb,
            recruits=n[:, :-1, 0].sum(axis=0), landings=kills * (exposed.sum(axis=0) @ selectivity.T).T,
            b0=r0 * self.per_recruit(m.mean(axis=1), fecundity.mean(axis=1)),
            recent_b0=r0 * self.per_recruit(m[:, -3:].mean(axis=1), fecundity[:, -1]),
        )  # fmt: skip

    def per_recruit(self, m, fecundity):
        alive = np.exp(-m * (AGES - AGES[0] + self.time)) / self.sexes
        alive[:, -1] /= 1 - np.exp(-m[:, -1])
        return (alive * fecundity).sum()

    def msy(self):
        """Of gear 1 on a grid of F, with Beverton-Holt R0 and steepness applied to the recent biology."""
        fit, f = self.fit, np.linspace(0, 2, 2001)[:, None]
        z = fit.m[0, -3:].mean(axis=0) + f * fit.selectivity[0]
        alive = np.exp(z - z.cumsum(axis=1))
        alive[:, -1] /= 1 - np.exp(-z[:, -1])
        spr = (alive * np.exp(-self.time * z)) @ fit.fecundity[0, -1]
        kappa = 4 * fit.h / (1 - fit.h)
        recruits = fit.r0 * (kappa - spr[0] / spr) / (kappa - 1)
        yields = recruits * ((alive * f * fit.selectivity[0] / z * (1 - np.exp(-z))) @ fit.weight[0, -1])
        best = yields.argmax()
        return {"fmsy": f[best, 0], "msy": yields[best], "bmsy": (recruits * spr)[best]}

    def report(self):
        fit, x = self.fit, self.fit.ssb[:-3] / self.fit.b0
        kappa = (5 * fit.h) ** 1.25 if self.ricker else 4 * fit.h / (1 - fit.h)
        expected = fit.r0 * kappa * x * (kappa**-x if self.ricker else 1 / (1 + (kappa - 1) * x))
        catches = [
            [year, gear + 1, 1, 1, 0, 3 if (gear, y) == (1, KELP) else 1, fit.landings[gear, y]]
            for gear in (0, 1)
            for y, year in enumerate(YEARS)
            if fit.ft[gear, y]
        ]
        alive = fit.n[:, :-1] * np.exp(-0.5 * fit.z)
        # Of spawn, of biomass in every other year, and of numbers.
        seen = [
            (STEPS, (alive * fit.fecundity[:, :-1]).sum(axis=(0, 2))),
            (STEPS[1::2], (alive * fit.weight[:, :-1]).sum(axis=0) @ fit.selectivity[2]),
            (STEPS, alive.sum(axis=0) @ fit.selectivity[2]),
        ]
        sexes = range(self.sexes)
        arrays = {
            **{"ro": fit.r0, "sbo": fit.b0, "steepness": fit.h, "rho": fit.rho, "vartheta": fit.precision},
            **{"tau": fit.tau, "sig": 0.45, "narea": 1, "ngroup": 1, "nsex": self.sexes, "ngear": 3},
            **{
                "syr": YEARS[0],
                "nyr": YEARS[-1],
                "sage": AGES[0],
                "nage": AGES[-1],
                "rectype": 1 + self.ricker,
            },
            "dCatchData": catches,
            "ct": [[row[-1] for row in catches]],
            "q": [[0.8] * 3],
            "d3_survey_data": [
                [YEARS[y], 0.8 * each[y] * np.exp(0.2 * np.sin(2.4 * y)), 3, 1, 1, 0, 1, 0.5]
                for steps, each in seen
                for y in steps
            ],
            "it_hat": [0.8 * each[steps] for steps, each in seen],
            "d3_wt_mat": np.vstack(fit.fecundity),
            "d3_wt_avg": [[YEARS[y], 1, 1, sex + 1, *fit.weight[sex, y]] for sex in sexes for y in STEPS],
            "sel_par": [[gear + 1, 1, *each] for gear, each in enumerate(fit.curves)],
            "log_sel": [
                [gear + 1, sex + 1, year, *np.log(each)]
                for gear, each in enumerate(fit.selectivity)
                for sex in sexes
                for year in YEARS
            ],
            "ft": np.tile(fit.ft, (self.sexes, 1)),
            "M": np.vstack(fit.m),
            "sbt": [fit.ssb],
            "rt": [fit.recruits[2:]],
            "delta": [np.log(fit.recruits[2:] / expected) + fit.tau**2 / 2],
            "N": np.vstack(fit.n),
            "bo": fit.recent_b0,
            **(self.msy() if self.closed else {}),
        }
        lines = ["stock.dat", "stock.ctl"]
        for name, rows in arrays.items():
            lines += [
                name,
                *(
                    " " + " ".join(f"{x:.6g}" for x in row)
                    for row in ([[rows]] if np.isscalar(rows) else rows)
                ),
            ]
        return "\n".join(lines) + "\n"

    def write(self, folder):
        (folder / "iscam.rep").write_text(self.report())
        head = f"1 # areas\n1\n{self.sexes}\n{YEARS[0]}\n{YEARS[-1]}\n{AGES[0]}\n{AGES[-1]}\n3\n"
        (folder / "Stock.DAT").write_text(head + "# allocation\n0.25 0.75 0\n27\n")
        (folder / "stock.pfc").write_text("## TACs\n2\n0 5\n6\n" + "2012\n2014\n" * 3)
        return folder

    def write_draws(self, folder, count, leave_out=()):
        """Returns each draw's fit."""
        fits = [replace(self, draw=draw).fit for draw in range(count)]
        (folder / "mcmc").mkdir()
        for name, columns in zip(
            ("", "sbt_", "rt_", "m_", "ft_", "rdev_"), zip(*map(_columns, fits), strict=True), strict=True
        ):
            if name[:-1] not in leave_out:
                rows = [
                    ",".join(columns[0]),
                    *(",".join(f"{x:.6g}" for x in row.values()) for row in columns),
                ]
                (folder / "mcmc" / f"iscam_{name}mcmc.csv").write_text("\n".join(rows) + "\n")
        return fits


def _columns(fit):
    def by_year(stem, values, first=YEARS[0]):
        return {f"{stem}_{first + step}": value for step, value in enumerate(values)}

    leading = {"ro_gr1": fit.r0, "h_gr1": fit.h, "rbar_ag1": fit.r0, "sbo": fit.b0}
    leading |= {"rho_gr1": fit.rho, "vartheta_gr1": fit.precision}
    m, ft = {}, {}
    for sex, own in enumerate(fit.m, 1):
        leading[f"m_gs{sex}"] = own[0, 0]
        m |= by_year(f"m{sex}_age2", own[:, 0])
        for gear, (curve, rates) in enumerate(zip(fit.curves, fit.ft, strict=True), 1):
            leading |= {f"sel_g{gear}": curve[0], f"sel_sd{gear}": curve[1]}
            ft |= by_year(f"ft{sex}_gear{gear}", rates)
    recruits = by_year("rt1", fit.recruits[2:], YEARS[2])
    return leading, by_year("sbt1", fit.ssb), recruits, m, ft, by_year("rdev1", np.log(fit.recruits / fit.r0))
