"""A bound holds for arbitrary tangents and multipliers, and not only for those that Newton's method finds."""

import numpy as np

from masw_dist.problem import Family
from masw_dist.problem.caps import loosest
from masw_dist.search.exact.root import solve_root
from masw_dist.search.jit import kernel
from masw_dist.search.relaxation import dual_bound
from masw_dist.search.relaxation.arrays import blank_tangents
from masw_dist.search.relaxation.goal import Goal
from tests import plain
from tests.studies import random_settings, study_of


@kernel
def _bound(relaxation, node, tangents, level):
    dual_bound.take_forms(relaxation.precisions, tangents)
    rounding = dual_bound.take_slopes(relaxation.precisions, tangents, node.weights)
    weight = 0.0
    for index in range(relaxation.aims):
        weight += node.weights[index]
    rate, _ = dual_bound.price_terms(relaxation, level, 1.0)
    value, _, _ = dual_bound.find_dual_value(relaxation, node, tangents.slopes, weight * rate, rounding)
    return dual_bound.objective_bound(relaxation, level, weight, value)


def arbitrary_bound(root, lower, upper, random):
    """From R and multipliers that are anything from nearly right to far off, in a node with these limits."""
    relaxation, spread = root.relaxation, 10 ** random.uniform(-4, 0.5)
    precisions, tangents = relaxation.precisions, blank_tangents(relaxation)
    information = precisions.shared[0] * root.problem.units + 1e-3 * precisions.even[0]
    information[*precisions.places.T] += precisions.entries[0] @ root.node.counts
    inverse = np.linalg.inv(np.linalg.cholesky(np.tril(information) + np.tril(information, -1).T))
    tangents.roots[0] = np.tril(inverse * np.exp(spread * random.normal(size=inverse.shape)))
    weights = root.node.weights + spread * random.normal(size=len(root.node.weights)) / 10
    weights[: len(relaxation.needs)] = np.abs(weights[: len(relaxation.needs)])
    node = root.node._replace(lower=lower, upper=upper, weights=weights)
    return root.value(min(_bound(relaxation, node, tangents, np.exp(spread * random.normal())), 1e100))


def test_any_tangents_and_multipliers_give_a_true_bound_on_any_node():
    shares = []
    for seed in range(60):
        random, settings = np.random.default_rng(seed), random_settings(seed, most_designs=150, chance=0.25)
        settings |= {"space.m": settings["space.m"][-1], "space.clusters": settings["space.clusters"][-1]}
        settings.pop("space.equal_allocation", None)
        family, designs = Family(study_of(settings)), plain.brute_force(settings)
        if not designs:
            continue
        (problem,), aim = family.problems(family.sizes[0]), random.choice(["D", "A", "E", "cost"])
        costs = np.array([design["cost"] for design in designs])
        values = costs if aim == "cost" else np.array([design[f"crit_{aim.lower()}"] for design in designs])
        price = 0.0 if aim == "cost" else random.choice([0, values.min() / costs.max()])
        values = values + price * costs
        variances = np.array([np.diag(design["covariance"]) for design in designs])
        caps = loosest(family.necessary_caps(problem.units))._replace(variances=np.quantile(variances, 0.7, axis=0))
        root = solve_root(problem, Goal(aim, caps, price=price))
        rows = [problem.variables.row_of(design["design"]) for design in designs]
        counts = np.array([np.bincount(row, minlength=len(problem.variables)) for row in rows])
        places = np.hstack([counts, counts @ root.relaxation.constraints.T])
        for _ in range(30):
            inside = places[random.integers(len(places), size=random.choice([1, 3, 50]))]
            lower, upper = inside.min(axis=0), inside.max(axis=0)
            held = ((places >= lower) & (places <= upper)).all(axis=1) & (variances <= caps.variances).all(axis=1)
            least, bound = values[held].min(initial=np.inf), arbitrary_bound(root, lower, upper, random)
            assert bound <= least * (1 + 1e-9), seed
            shares.append(bound / least if least < np.inf else 0)
    assert np.mean(np.array(shares) > 0.9) > 0.1  # so the bounds tried were not idle ones
