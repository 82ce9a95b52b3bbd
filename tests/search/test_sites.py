"""Strata, sizes, late starters and settled cells, mixed with every other option, against brute force."""

from math import comb, prod

import numpy as np
import pytest

from masw_dist.trial.sites import Site, Sites
from tests import plain, plain_sites
from tests.search.test_restrictions import check_every_method
from tests.studies import guarded_trial, incomplete_trial, normal_power, random_settings, study_of


def random_sites(random, allowed):
    count = random.integers(3, 8)
    periods = len(allowed[0])
    sizes = random.choice([[3, 3, 3], [1, 2, 6], [2, 2, 9]][random.integers(3)], count).tolist()
    strata = random.choice(list("abc")[: random.integers(1, 4)], count).tolist()
    past = random.integers(periods) if random.random() < 0.6 else None
    sites = []
    for number in range(count):
        earliest = int(random.integers(2, periods + 1)) if random.random() < 0.2 else 1
        cells = []
        if past is not None:
            sequence = random.choice(allowed)
            is_settled = (np.arange(periods) < past) | (random.random(periods) < 0.1) | (random.random() < 0.1)
            cells = np.where(is_settled, list(sequence), "?")
            cells = np.where(random.random(periods) < 0.25 * (random.random() < 0.3), ".", cells)
        sites.append(Site(f"site {number}", sizes[number], strata[number], earliest, "".join(cells)))
    return Sites(tuple(sites))


def with_restrictions(settings, random):
    """Limits are set near those of some design, so that they bind and can usually be met."""
    periods = settings["space.periods"]
    rows = random.choice(list(plain_sites.layouts(settings, periods)))
    usual = np.array([sum(t in plain_sites.switch_periods(row) for row in rows) for t in range(1, periods)])
    settings = dict(settings)
    for key, limits in (("min", (usual - random.integers(2)).clip(0)), ("max", usual + random.integers(2))):
        if random.random() < 0.35 and "space.observe" not in settings:
            one = int(limits.min() if key == "min" else limits.max())
            settings[f"space.{key}_switches_per_period"] = one if random.random() < 0.4 else limits.tolist()
    allowed = set(plain.sequences(settings, periods))
    if random.random() < 0.25 and all(allowed.issuperset(own) for _, own in plain_sites.groups(settings, periods)):
        settings["space.balanced"] = True
    return settings


def site_space(seed, most_designs=400):
    """With its designs. Two seeds in three get a target that some designs reach and others miss."""
    random = np.random.default_rng([seed, 21])
    more = [(), (), (), (incomplete_trial,), (guarded_trial,)][seed % 5]
    while True:
        settings = random_settings(random.integers(2**30), chance=0.15, more=more)
        for key in ("space.clusters", "space.m", "space.equal_allocation", "space.max_switches_per_period"):
            settings.pop(key, None)
        periods = settings["space.periods"]
        sites = settings["space.sites"] = random_sites(random, plain.sequences(settings, periods))
        total = sum(site.size for site in sites.each)
        if total % len(sites) == 0 and total < 20 and random.random() < 0.7:
            settings["space.m"] = [total // len(sites), 2 * total // len(sites)]
        groups = plain_sites.groups(settings, periods)
        count = prod(comb(len(own) + len(members) - 1, len(members)) for (_, own), members in groups.items())
        if not 8 <= count <= most_designs or not all(site.cells.strip(".") for site in sites.each if site.cells):
            continue
        settings = with_restrictions(settings, random)
        if designs := plain_sites.brute_force(settings):
            break
    if seed % 3:
        covariances = np.array([design["covariance"] for design in designs])
        typical = np.sqrt(np.quantile(np.diagonal(covariances, axis1=1, axis2=2), 0.2, axis=0))
        settings["test.delta"] = (typical * random.uniform(2, 4, len(typical))).tolist()
        powers = normal_power(study_of(settings).test, covariances)
        settings["test.power"] = float(np.quantile(powers, random.choice([0.5, 0.9, 1])) - 1e-6)
    return settings, designs


@pytest.mark.parametrize("seed", range(30))
def test_every_method_equals_brute_force(seed):
    check_every_method(*site_space(seed), seed)
