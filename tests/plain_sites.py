"""Designs for named sites by brute force, straight from the manual's definitions."""

import re
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

from tests import plain


def choices(settings, site, periods):
    if site.cells and "?" not in site.cells:
        return (site.cells,)
    cells = site.cells or "?" * periods
    found = set()
    for roll_out in plain.sequences(settings | {"space.observe": "all"}, periods):
        if any(plain.in_force(roll_out)[: site.earliest - 1]):
            continue
        for seen in plain.as_observed(settings, roll_out):
            if all(cell in ("?", ".", arm) for cell, arm in zip(cells, seen, strict=True)):
                found.add("".join("." if cell == "." else arm for cell, arm in zip(cells, seen, strict=True)))
    return tuple(sorted(found - {"." * periods}))


def groups(settings, periods):
    """The sites' numbers, by their stratum and choices."""
    found = {}
    for number, site in enumerate(settings["space.sites"].each):
        found.setdefault((site.stratum, choices(settings, site, periods)), []).append(number)
    return found


def sizes(settings, m):
    """They must come out whole."""
    given = [site.size or 1 for site in settings["space.sites"].each]
    scaled = np.array(given) * (m / np.mean(given) if "space.m" in settings else 1)
    assert np.allclose(scaled, np.rint(scaled))
    return np.rint(scaled).astype(int).tolist()


def switch_periods(sequence):
    """From 0."""
    arms = enumerate(pairwise(plain.in_force(sequence)), 1)
    return {period for period, (old, new) in arms if old is not None and old != new}


def restrictions(settings, periods):
    """A function that says whether a design meets those on its allocation."""
    sites = settings["space.sites"].each
    allowed = plain.sequences(settings, periods)
    options = [choices(settings, site, periods) for site in sites]
    certain = [set.intersection(*map(switch_periods, own)) for own in options]
    to_choose = {found.start() for site in sites for found in re.finditer(r"\?", site.cells or "?" * periods)}
    present = 0 if settings.get("space.gap") else min(to_choose, default=0)

    def dated(number, sequence):
        return [t if t in certain[number] else max(t, present) for t in switch_periods(sequence)]

    for number, own in enumerate(options):
        to_choose |= {t for sequence in own for t in dated(number, sequence)} - certain[number]
    least = np.resize(settings.get("space.min_switches_per_period", 0), periods - 1)
    most = np.resize(settings.get("space.max_switches_per_period", 99), periods - 1)

    def meets(rows):
        switches = Counter(t for number, row in enumerate(rows) for t in dated(number, row))
        counts = [rows.count(sequence) for sequence in allowed]
        is_balanced = not settings.get("space.balanced") or max(counts) - min(counts) <= 1
        return is_balanced and all(least[t - 1] <= switches[t] <= most[t - 1] for t in to_choose - {0})

    return meets


def layouts(settings, periods):
    """Each has a sequence for each site, sorted within each group."""
    grouped = groups(settings, periods)
    if not all(own for _, own in grouped):
        return
    meets = restrictions(settings, periods)
    numbers = [number for members in grouped.values() for number in members]
    for dealt in product(*(combinations_with_replacement(own, len(members)) for (_, own), members in grouped.items())):
        by_site = dict(zip(numbers, (row for rows in dealt for row in rows), strict=True))
        if meets(rows := [by_site[number] for number in sorted(numbers)]):
            yield rows


def brute_force(settings):
    """As `plain.brute_force`. A group of n sites with mean information is n x n clusters that each count 1 / n."""
    periods = settings["space.periods"]
    sites = settings["space.sites"]
    peers = {number: members for members in groups(settings, periods).values() for number in members}

    @cache
    def cluster(sequence, size):
        parts = [plain.cluster_matrices(settings, sequence, own) for own in plain.size_mix(settings, size)]
        information = np.mean([x.T @ np.linalg.solve(v, x) for x, v, _ in parts], axis=0)
        people = sum(number for _, number in plain.observations(settings, [sequence], size))
        cost = plain.cost(settings | {"cost.period": 0}, [sequence], size)
        return information, parts[0][0].T @ parts[0][0], people, cost, parts[0][2]

    found = []
    every_m = settings.get("space.m") or [round(np.mean([site.size for site in sites.each]))]
    for m, rows in product(every_m, layouts(settings, periods)):
        own = sizes(settings, m)
        terms = [(len(peers[k]), cluster(row, own[peer])) for k, row in enumerate(rows) for peer in peers[k]]
        information, pattern, people, cost = (sum(term[part] / count for count, term in terms) for part in range(4))
        cost += settings.get("cost.period", 0) * periods
        contrast = terms[0][1][4]
        values, vectors = np.linalg.eigh(pattern)
        estimable = vectors[:, values > 1e-11 * values.max()]
        if not np.allclose(contrast @ estimable @ estimable.T, contrast, atol=1e-7):
            continue
        reduced = contrast @ estimable
        covariance = reduced @ np.linalg.solve(estimable.T @ information @ estimable, reduced.T)
        variances = np.diag(covariance)
        row = {"design": "|".join(rows), "clusters": len(sites), "periods": periods, "m": m, "cost": cost}
        row |= {"crit_d": np.linalg.det(covariance), "crit_a": variances.mean(), "crit_e": variances.max()}
        found.append(row | {"observations": int(people + 0.5 + 1e-9), "covariance": covariance})
    return found
