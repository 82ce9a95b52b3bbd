"""Slow, obvious twins of the product: observation-level GLS and brute force. They share no code with it.

Settings are a flat dictionary such as {"space.arms": 3, "model.icc": 0.05}.
"""

import re
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, pairwise, product

import numpy as np
from scipy.special import expit, logit
from scipy.stats import norm

CORRELATIONS = ["model.icc", "model.cac", "model.iac", "model.rho0", "model.rho1", "model.rho2", "model.variance"]
CORRELATIONS += ["model.cluster_mean_correlation"]


def arms_of(sequence):
    return [int(cell) for cell in sequence if cell != "."]


def sequences(settings, periods):
    get, arms = settings.get, settings.get("space.arms", 2)
    gap, transitions = get("space.gap", 0), get("space.transitions", "forward")

    def may_switch(old, new):
        if get("model.coding") == "factorial":
            forward, single = old & new == old, bin(old ^ new).count("1") == 1
        else:
            forward, single = new > old, new == old + 1
        return {"any": True, "forward": forward, "stepwise": forward and single, "single": old == 0}[transitions]

    def generated(text):
        steps = re.findall(r"(?=(\d)(\.*)(\d))", text)
        return text == text.strip(".") and all(
            dots == "" if old == new else len(dots) == gap and may_switch(int(old), int(new))
            for old, dots, new in steps
        )

    alphabet = "0123456789"[:arms] + "." * bool(gap)
    listed = get("space.sequences") or filter(generated, map("".join, product(alphabet, repeat=periods)))
    roll_outs = (
        text
        for text in set(listed)
        if len(text) == periods
        and get("space.start") in (None, arms_of(text)[0])
        and get("space.end") in (None, arms_of(text)[-1])
        and (not get("space.all_arms") or len(set(arms_of(text))) == arms)
    )

    return sorted({seen for text in roll_outs for seen in as_observed(settings, text)})


def as_observed(settings, roll_out):
    observe = settings.get("space.observe", "all")
    if observe == "all":
        yield roll_out
        return
    for mask in product("01", repeat=len(roll_out)):
        seen = "".join(cell if shown == "1" else "." for cell, shown in zip(roll_out, mask, strict=True))
        if (
            len(arms_of(seen)) in settings.get("space.observed", range(1, 99))
            and (observe == "any" or "0" not in "".join(mask).strip("0"))
            and (observe != "staircase" or set(arms_of(seen)) == set(arms_of(roll_out)))
        ):
            yield seen


def link_of(settings):
    """The link, its inverse and its derivative."""
    return {
        "identity": (lambda mean: mean, lambda value: value, lambda mean: 1),
        "log": (np.log, np.exp, lambda mean: 1 / mean),
        "logit": (logit, expit, lambda mean: 1 / mean / (1 - mean)),
    }[settings.get("model.link", {"binary": "logit", "count": "log"}.get(settings.get("model.outcome"), "identity"))]


def outcome_variance(settings, mean):
    variance = mean * (1 - mean) if settings["model.outcome"] == "binary" else mean
    return settings.get("model.dispersion", 1) * variance * link_of(settings)[2](mean) ** 2


def delta(settings):
    if "test.treated" in settings:  # with nested coding, or each arm against control
        means = link_of(settings)[0](np.array([np.ravel(settings["model.control"])[0], *settings["test.treated"]]))
        return means[1:] - means[0] if settings.get("model.coding") == "versus_control" else np.diff(means)
    return np.log(settings["test.ratio"]) if "test.ratio" in settings else np.array(settings["test.delta"])


def size_mix(settings, m):
    relative = np.array(settings.get("model.relative_sizes", [1]))
    sizes = m * relative / relative.mean()
    assert np.allclose(sizes, np.rint(sizes))
    return np.rint(sizes).astype(int).tolist()


def in_force(sequence):
    """The arm in each period; None before the first observation."""
    return [
        (arms_of(sequence[period:]) or arms_of(sequence)[-1:])[0] if arms_of(sequence[: period + 1]) else None
        for period in range(len(sequence))
    ]


def acting(settings, arm):
    arms, coding = settings.get("space.arms", 2), settings.get("model.coding", "nested")
    if coding == "factorial":
        terms = [t for t in (1, 2, 4, 8) if t < arms]
        terms += [t for t in (3, 5, 6, 7) if t < arms and settings.get("model.interaction")]
        return [arm is not None and arm & term == term for term in terms]
    return [arm is not None and (arm >= d if coding == "nested" else arm == d) for d in range(1, arms)]


def components(settings, m, periods):
    get = settings.get
    residual = get("model.mean") and outcome_variance(settings, get("model.mean"))
    if "model.icc" in settings:
        rho0 = get("model.icc")
        rho1 = rho0 * get("model.cac", 1)
        rho2 = rho1 + (1 - rho0) * get("model.iac", 0)
    elif "model.rho0" in settings:
        rho0 = get("model.rho0")
        rho1 = get("model.rho1", rho0)
        rho2 = get("model.rho2", rho1)
    elif "model.cluster_mean_correlation" in settings:
        odds = get("model.cluster_mean_correlation") / (1 - get("model.cluster_mean_correlation")) / (m * periods)
        rho0 = rho1 = rho2 = odds / (1 + odds)
    else:
        given = [get(f"model.var_{name}", 0) for name in ("cluster", "cluster_period", "individual")]
        return *given, residual or get("model.var_residual", 1)
    shares = np.array([rho1, rho0 - rho1, rho2 - rho1, 1 - rho0 - rho2 + rho1])
    return shares * (residual / shares[2:].sum() if residual else get("model.variance", 1))


def still_there(settings, sequence, m):
    """By period, from the first that is observed."""
    first = len(sequence) - len(sequence.lstrip("."))
    return [m * (1 - settings.get("model.attrition", 0)) ** max(period - first, 0) for period in range(len(sequence))]


def people(settings, sequence, m):
    """Each person's last period, and 1. If drop-out leaves fractions of people: each last period, and their number."""
    numbers = [now - later for now, later in pairwise([*still_there(settings, sequence, m), 0])]
    if all(number == int(number) for number in numbers):
        return [(last, 1) for last, number in enumerate(numbers) for _ in range(int(number))]
    return [(last, number) for last, number in enumerate(numbers) if number]


def observations(settings, rows, m):
    """By observed cell: its arm and its people."""
    pairs = (pair for row in rows for pair in zip(row, still_there(settings, row, m), strict=True))
    return [(int(cell), number) for cell, number in pairs if cell != "."]


def cluster_matrices(settings, sequence, m):
    """One row for each of `people` in each observed period: the design matrix, the covariance and the contrasts."""
    get, periods = settings.get, len(sequence)
    on = np.array([acting(settings, arm) for arm in in_force(sequence)])
    effects, ramp, weights = on.shape[1], get("model.ramp") or [], get("model.exposure_weights")
    exposure, share = np.zeros(on.shape, int), np.zeros(on.shape)
    for period, effect in zip(*np.nonzero(on), strict=True):
        time = exposure[period, effect] = 1 + (exposure[period - 1, effect] if period else 0)
        share[period, effect] = ramp[time - 1] if time <= len(ramp) else 1
    trend = get("model.time", "categorical")
    powers = {"none": 1, "linear": 2, "quadratic": 3}.get(trend, get("model.degree") and get("model.degree") + 1)
    time = np.eye(periods) if powers is None else np.arange(periods)[:, None] ** np.arange(powers)
    if weights:
        span = max(periods, len(weights))
        treatment = (exposure[:, :, None] == np.arange(1, span + 1)).reshape(periods, -1)
        contrast = np.kron(np.eye(effects), np.pad(weights, (0, span - len(weights))) / sum(weights))
    elif settling := get("model.build_up"):
        early = (exposure[:, :, None] == np.arange(1, settling + 1)).reshape(periods, -1)
        treatment = np.hstack([early, exposure > settling])
        contrast = np.eye(treatment.shape[1])[-effects:]
    else:
        treatment, contrast = share, np.eye(effects)
    last, number = np.array(people(settings, sequence, m)).T
    seen = [(t, k) for t in range(periods) if sequence[t] != "." for k in range(len(last)) if t <= last[k]]
    period, person = np.array(seen).T
    lag, same_person = abs(period[:, None] - period), person[:, None] == person
    cluster, cluster_period, individual, residual = components(settings, m, periods)
    stays, scale = np.where(lag == 0, 1, 1 - get("model.churn", 0)), 1
    if "model.control" in settings:
        link, inverse, _ = link_of(settings)
        control = link(np.ravel(get("model.control")))
        control = np.interp(np.linspace(0, 1, periods), np.linspace(0, 1, len(control)), control)
        own = outcome_variance(settings, inverse(control + share @ delta(settings)))[period]
        residual, scale = (residual, np.sqrt(np.outer(own, own))) if settings.keys() & CORRELATIONS else (own, 1)
    covariance = (
        cluster * get("model.cluster_decay", 1.0) ** lag
        + cluster_period * (lag == 0)
        + individual * same_person * stays * get("model.individual_decay", 1.0) ** lag / number[person]
        + residual * np.eye(len(period)) / number[person]
        + get("model.var_treatment", 0) * share[period] @ share[period].T
    )
    return np.hstack([time, treatment])[period], covariance * scale, np.pad(contrast, ((0, 0), (time.shape[1], 0)))


def gls(settings):
    """A function from a design's rows and their sizes to Lambda, or to None if it is not identifiable."""

    @cache
    def cluster(sequence, m):
        parts = [cluster_matrices(settings, sequence, size) for size in size_mix(settings, m)]
        fixed, _, contrast = parts[0]
        return np.mean([x.T @ np.linalg.solve(v, x) for x, v, _ in parts], axis=0), fixed.T @ fixed, contrast

    def covariance(rows, sizes):
        parts = [cluster(row, m) for row, m in zip(rows, sizes, strict=True)]
        values, vectors = np.linalg.eigh(sum(part[1] for part in parts))
        estimable, contrast = vectors[:, values > 1e-11 * values.max()], parts[0][2]
        if not np.allclose(contrast @ estimable @ estimable.T, contrast, atol=1e-7):
            return None
        reduced = contrast @ estimable
        return reduced @ np.linalg.solve(estimable.T @ sum(part[0] for part in parts) @ estimable, reduced.T)

    return covariance


def cost(settings, rows, m):
    get, cells = settings.get, [arm for row in rows for arm in arms_of(row)]
    return (
        sum(np.resize(get("cost.observation", 1), 10)[arm] * number for arm, number in observations(settings, rows, m))
        + get("cost.cluster_period", 0) * len(cells)
        + sum(
            np.resize(get("cost.restart", 0), 10)[int(arm)] for row in rows for arm in re.findall(r"(\d)\.+(?=\1)", row)
        )
        + get("cost.cluster", 0) * len(rows)
        + get("cost.period", 0) * len(rows[0])
        + get("cost.switch", 0) * sum(old != new for row in rows for old, new in pairwise(arms_of(row)))
        + sum(get("cost.arm", [0] * 10)[arm] for arm in cells)
    )


def powers(settings, covariance):
    """Of each test, under Bonferroni's correction or none."""
    sides = settings.get("test.sides", 1)
    tests = 1 if settings.get("test.correction") == "none" else len(covariance)
    critical = _quantile(settings.get("test.alpha", 0.05) / sides / tests)
    shift = np.abs(settings["test.delta"]) / np.sqrt(np.diag(covariance))
    return norm._cdf(shift - critical) + (sides == 2) * norm._cdf(-shift - critical)


_quantile = cache(norm.isf)


def allowed(settings, rows):
    capacity = settings.get("space.max_switches_per_period")
    if settings.get("space.equal_allocation") and len(set(Counter(rows).values())) > 1:
        return False
    if capacity is None:
        return True
    steps = [[old is not None and old != new for old, new in pairwise(in_force(row))] for row in rows]
    return np.sum(steps, axis=0).max(initial=0) <= capacity


def brute_force(settings):
    """Every identifiable design, as a dictionary of the columns of the view `designs`, with its `covariance`."""
    covariance_of, found = gls(settings), []
    sizes = (np.atleast_1d(settings[f"space.{key}"]).tolist() for key in ("periods", "clusters", "m"))
    for periods, clusters, m in product(*sizes):
        for rows in combinations_with_replacement(sequences(settings, periods), clusters):
            if "cost.budget" in settings and cost(settings, rows, m) > settings["cost.budget"] * (1 + 1e-12):
                continue
            if not allowed(settings, rows) or (covariance := covariance_of(rows, [m] * clusters)) is None:
                continue
            variances = np.diag(covariance)
            row = {"design": "|".join(rows), "clusters": clusters, "periods": periods, "m": m}
            expected = sum(number for _, number in observations(settings, rows, m))
            row |= {"observations": int(expected + 0.5 + 1e-9), "cost": cost(settings, rows, m)}
            row |= {"crit_d": np.linalg.det(covariance), "crit_a": variances.mean(), "crit_e": variances.max()}
            if settings.get("test.delta"):
                row["power_individual"] = powers(settings, covariance).min()
            found.append(row | {"covariance": covariance})
    return found
