"""Which allocations remain, and which is drawn."""

import random
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chisquare

import masw_dist
from masw_dist.randomisation.balance import best_share
from masw_dist.randomisation.candidates import candidates_of
from masw_dist.randomisation.chance import drawn
from masw_dist.trial.deals import Deal
from tests import plain, plain_randomisation

SIZES = [12, 40, 25, 8, 30, 18, 55, 22]
BEDS = [120, 410, 230, 95, 300, 150, 520, 260]
KINDS = ["rural", "town", "city", "rural", "town", "town", "city", "rural"]
ROWS = ["01111", "00111", "00011", "00001"] * 2
STUDY = {"space.sites": "sites.csv", "model.icc": 0.05, "test.delta": [0.27]}


def write_sites(**columns):
    count = len(next(iter(columns.values())))
    lines = zip([f"s{number}" for number in range(count)], *columns.values(), strict=True)
    Path("sites.csv").write_text("\n".join(",".join(map(str, line)) for line in [["site", *columns], *lines]))


def sequences(result):
    return tuple(result["sequence"].to_pylist())


def assert_chances(result, kept):
    found = {(row["site"], row["sequence"]): row["chance"] for row in result if row["chance"]}
    counts = Counter((f"s{site}", row) for rows in kept for site, row in enumerate(rows))
    assert found == {key: count / len(kept) for key, count in counts.items()}


@pytest.mark.parametrize(
    ("candidates", "pinned"),
    [
        (100_000, "01111|01111|00111|00011|00111|00001|00001|00011"),
        (500, "00011|00111|01111|00011|00111|00001|00001|01111"),
    ],
)
def test_a_seed_gives_the_same_list_for_ever(candidates, pinned):
    """Trials have been randomised by these rules: never change the lists."""
    write_sites(size=SIZES, beds=BEDS, kind=KINDS)
    groups = [range(8)]
    every = plain_randomisation.every(groups, ROWS)
    considered = every if candidates > len(every) else plain_randomisation.sample(groups, ROWS, 2024, candidates)
    covariance = plain.gls(STUDY)
    powered = [rows for rows in considered if plain.powers(STUDY, covariance(rows, SIZES))[0] >= 0.8]
    assert 0.1 < len(powered) / len(considered) < 0.9
    expected = plain_randomisation.draw(
        considered, plain_randomisation.best_balanced(powered, [BEDS, KINDS], 0.1), 2024
    )
    for rows, balance in ((ROWS, "beds,kind"), (sorted(ROWS), ["Kind", "beds"])):
        found = masw_dist.randomise(rows, settings=STUDY, seed=2024, balance=balance, candidates=candidates)
        assert "|".join(sequences(found)) == "|".join(expected) == pinned
    assert any("random sample of 500 of the 2,520" in note for note in found.notes) == (candidates == 500)


@pytest.mark.parametrize("seed", range(25))
def test_chances_draws_and_warnings_equal_a_plain_enumeration(seed):
    chance = random.Random(seed)
    arms = chance.choice([2, 3])
    choices = {2: ["0001", "0011", "0111", "0.11"], 3: ["0012", "0112", "0122", "0001", "0022"]}[arms]
    rows = choices[:3] + chance.choices(choices, k=3)
    chance.shuffle(rows)
    strata = chance.choices("aab", k=6)
    sizes = chance.choices([3, 5, 20], k=6)
    columns = {"beds": [1, 2, *chance.choices(range(5), k=4)], "kind": ["x", "y", *chance.choices("xyz", k=4)]}
    write_sites(size=sizes, stratum=strata, **columns)
    groups = [[site for site in range(6) if strata[site] == own] for own in dict.fromkeys(strata)]
    every = plain_randomisation.every(groups, rows)
    settings = STUDY | {"space.arms": arms, "test.delta": [0.6] * (arms - 1), "model.cac": 0.8}
    covariance = plain.gls(settings)
    powers = [plain.powers(settings, covariance(own, sizes)).min() for own in every]
    target = round(float(np.median(powers)) - 1e-6, 7)
    powered = [own for own, power in zip(every, powers, strict=True) if power >= target]
    balance = chance.choice([["beds"], ["kind"], ["beds", "kind"]])
    keep = chance.choice([0.1, 0.3, 1])
    kept = plain_randomisation.best_balanced(powered, [columns[name] for name in balance], keep)
    options = {"settings": settings | {"test.power": target}, "balance": balance, "keep": keep}
    chances = masw_dist.randomise(rows, chances=True, **options)
    assert_chances(chances, kept)
    assert sequences(masw_dist.randomise(rows, seed=seed, **options)) == plain_randomisation.draw(every, kept, seed)

    certain = [site for site in range(6) if len({own[site] for own in kept}) == 1]
    pairs = [(a, b) for a, b in combinations(range(6), 2) if any(own[a] == own[b] for own in every)]
    together = {(a, b): {own[a] == own[b] for own in kept} for a, b in pairs if not {a, b} <= set(certain)}
    expected = {
        "is certain": [f"s{site}" for site in certain],
        "always together": [f"s{a} and s{b}" for (a, b), seen in together.items() if seen == {True}],
        "never together": [f"s{a} and s{b}" for (a, b), seen in together.items() if seen == {False}],
    }
    for phrase, named in expected.items():
        said = [note.partition(": ")[2] for note in chances.notes if phrase in note]
        assert said == (["; ".join(named) + "."] if named else [])
    assert any(note.startswith(f"Only {len(kept)} alloc") for note in chances.notes) == (len(kept) < 100)


@pytest.mark.parametrize(
    "more",
    [
        "test.df=kenward_roger",
        "test.correction=dunnett test.power_type=combined",
        "test.correction=holm test.power_type=all",
        "uncertain.icc=[0.01,0.3] test.df=clusters-2",
        "outcomes.pain.model.icc=0.3 outcomes.pain.test.delta=[0.9,0.9] outcomes.pain.test.power=TARGET",
        "space.m=15 model.iac=0.4 test.compare=pairwise",
    ],
)
def test_the_power_that_is_asked_for_is_that_of_evaluate(more):
    write_sites(size=[4, 9, 30, 14])
    rows = ["0012", "0012", "0122", "0111"]
    every = plain_randomisation.every([range(4)], rows)

    def study(target):
        common = f"space.sites=sites.csv model.icc=0.05 test.delta=[0.9,0.9] test.power={target}"
        return f"{common} {more.replace('TARGET', str(target))}".split()

    name = {"combined": "power_combined", "=all": "power_all", "uncertain": "power_worst", "pain": "power_attained"}
    column = next((column for word, column in name.items() if word in more), "power_individual")
    powers = [masw_dist.evaluate(own, *study(0.5))[0][column] for own in every]
    target = sorted(powers)[7] - 1e-9
    kept = [own for own, power in zip(every, powers, strict=True) if power >= target]
    assert len(kept) < len(every)
    assert_chances(masw_dist.randomise(rows, *study(target), chances=True), kept)


def test_draws_are_uniform_over_those_kept():
    kept = np.array([0, 1, 2, 5, 17, 18, 40])
    counts = Counter(drawn(seed, kept) for seed in range(7000))
    assert sorted(counts) == kept.tolist() and chisquare(list(counts.values())).pvalue > 0.01


def test_a_sample_is_uniform_and_has_no_repeats():
    deals = [Deal((0, 2, 4, 5), ("01", "01", "00", "11"), (1,) * 4), Deal((1, 3), ("00", "11"), (1, 1))]
    counts = Counter()
    for seed in range(300):
        sample = candidates_of(deals, 8, seed)
        rows = set(map(sample.rows, range(8)))
        assert len(rows) == 8 and sample.possible == 24
        counts.update(rows)
    assert set(counts) == set(map(candidates_of(deals, 24, None).rows, range(24)))
    assert chisquare(list(counts.values())).pvalue > 0.01


def test_a_candidate_on_the_edge_of_a_rule_does_not_move_the_draw():
    kept = np.arange(200)
    winner = drawn(5, kept)
    assert {drawn(5, np.delete(kept, lost)) for lost in kept if lost != winner} == {winner}


def test_the_share_is_rounded_up_exactly_and_keeps_ties():
    assert best_share(np.arange(100.0), 0.07).sum() == 7
    assert best_share(np.array([0.1 + 0.2, 0.3, 0.31, 0.2]), 0.26).tolist() == [True, True, False, True]
    assert best_share(np.array([1e-32, 0, 1e-6]), 0.1).tolist() == [True, True, False]
