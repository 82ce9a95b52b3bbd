"""A study as a family of problems, one for each size. This is where the study's settings stop."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from masw_dist.errors import NoDesignError, brief, require
from masw_dist.problem.blocks import InformationBlock
from masw_dist.problem.caps import Caps, necessary_caps
from masw_dist.problem.constraints import Constraints, constraints_of, totals_alone
from masw_dist.problem.costs import Costs
from masw_dist.problem.programme import Problem, Table
from masw_dist.problem.structure import Structure
from masw_dist.problem.variables import Variables
from masw_dist.trial.charges import cluster_costs, cluster_observations
from masw_dist.trial.design import Floats
from masw_dist.trial.groups import check_choices, groups_of
from masw_dist.trial.matrices import check_table_size, fixed_effects
from masw_dist.trial.model import Model
from masw_dist.trial.outcomes import cell_means
from masw_dist.trial.requirements import Requirements
from masw_dist.trial.space import Size, Space
from masw_dist.trial.study import Search, Study

_TABLE = attrgetter("periods", "m")  # sizes that agree in these share one


class Family:
    """It keeps what sizes share. It is pickled as its study."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.search = study.search
        self.effects = study.effects
        self.requirements = Requirements(study)
        self.budget = study.cost.most  # with room for the rounding of a sum
        self.cost_varies = study.cost_varies  # among the designs of one size
        self.cost_is_additive = study.cost.custom is None  # a cluster's cost does not depend on their number
        self._structures = lru_cache(maxsize=64)(self._make_structures)
        self._constraints = lru_cache(maxsize=1024)(self._make_constraints)
        self._samples = lru_cache(maxsize=64)(self._make_table)
        self._problems = lru_cache(maxsize=1)(self._make_problems)
        self.table = lru_cache(maxsize=1)(self._make_table)
        self.necessary_caps = cache(self._make_necessary_caps)

    def __reduce__(self) -> tuple[object, tuple[Study]]:
        return family_of, (self._study,)

    def searched_by(self, search: Search) -> "Family":
        return Family(replace(self._study, search=search))

    def without_budget(self) -> "Family":
        return Family(replace(self._study, cost=replace(self._study.cost, budget=None)))

    @cached_property
    def sizes(self) -> list[Size]:
        """Those in which every group has a sequence. Sizes that share a table are together."""
        sizes = sorted(self._study.space.all_sizes, key=_TABLE)
        possible = {
            periods: all(group.sequences for group in groups_of(self._study, periods)) for periods in self._range_of_m
        }
        return [size for size in sizes if possible[size.periods]]

    @cached_property
    def _range_of_m(self) -> dict[int, tuple[int, ...]]:
        """By number of periods."""
        found: dict[int, set[int]] = {}
        for size in self._study.space.all_sizes:
            found.setdefault(size.periods, set()).add(size.m)
        return {periods: tuple(sorted({min(own), max(own)})) for periods, own in found.items()}

    def check(self) -> None:
        """Refuse now what a shard would refuse later."""
        study = self._study
        if not self.sizes:
            check_choices(study, max(self._range_of_m))
            raise NoDesignError(
                "No sequence meets the restrictions: add periods, or relax space.start, space.end, space.all_arms, "
                "space.gap, space.min_stay, space.observed or space.sequences."
            )
        if study.space.sites and any(block.model.custom for block in study.blocks):
            _check_whole_sizes(study.space, {size.m for size in self.sizes})
        most = max(size.clusters for size in self.sizes)
        require(
            study.test.fixed_df(most) != 0,
            f"test.df=clusters-2 leaves no degrees of freedom with space.clusters={most}: allow 3 clusters or more.",
        )
        longest = max(size.periods for size in self.sizes)
        require(
            study.model.build_up < longest,
            f"model.build_up={study.model.build_up} leaves no period of {longest} in which an effect has settled: "
            "lower it, or raise space.periods.",
        )
        for periods in sorted({size.periods for size in self.sizes}):
            cells = self._listed(periods).cells
            for block in study.blocks:
                if block.model.custom is None:
                    parameters = fixed_effects(block.model, study.space.arms, cells[:1]).shape[2]
                    check_table_size(len(cells), max(periods, parameters), len(study.blocks))
                if block.model.control is not None:
                    cell_means(block.model, block.test, study.space.arms, cells)

    def affordable_sizes(self) -> list[Size]:
        """Without those whose every design is past the budget. One stays, so that there is a run to explain it."""
        if self.budget == np.inf or not self.cost_is_additive:
            return self.sizes
        within: list[Size] = []
        for (periods, m), peers in groupby(self.sizes, _TABLE):
            sizes = list(peers)
            least = self.least_costs(self.table(periods, m), [size.clusters for size in sizes])
            within += compress(sizes, least <= self.budget)
        return within or self.sizes[:1]

    def least_costs(self, table: Table, clusters: Sequence[int]) -> Floats:
        """Of a design with each of these numbers of clusters."""
        if not self.cost_is_additive or len(table.variables.groups) > 1:
            return np.array([table.costs(count).least for count in clusters])
        costs = table.costs(clusters[0])
        return costs.overhead + costs.each.min() * np.array(clusters)

    def variables(self, periods: int) -> Variables:
        return self._structures(periods)[0].variables

    def constraints(self, size: Size) -> list[Constraints]:
        return self._constraints(size.periods, size.clusters)

    def problems(self, size: Size) -> list[Problem]:
        """Every allowed design of this size is in just one of them."""
        return self._problems(size)

    def samples(self, size: Size) -> list[Problem]:
        """The same at one m, for estimates of work that do not depend on it."""
        table = self._samples(size.periods, self._range_of_m[size.periods][0])
        return [Problem(table, constraints, self.budget) for constraints in self.constraints(size)]

    def unrestricted(self, table: Table, clusters: int) -> Problem:
        """With no constraint but the groups' totals. Named clusters keep their own number."""
        return Problem(table, _totals_alone(self._study.space, table.variables, clusters), np.inf)

    def _make_necessary_caps(self, clusters: int) -> list[Caps]:
        return necessary_caps(self.requirements, clusters)

    def _make_problems(self, size: Size) -> list[Problem]:
        table = self.table(size.periods, size.m)
        return [Problem(table, constraints, self.budget) for constraints in self.constraints(size)]

    def _make_constraints(self, periods: int, clusters: int) -> list[Constraints]:
        return constraints_of(self._study.space, self.variables(periods), clusters)

    def _listed(self, periods: int) -> Variables:
        study = self._study
        return Variables(groups_of(study, periods), study.space.arms, study.sequences(periods))

    def _make_structures(self, periods: int) -> list[Structure]:
        """By block."""
        variables = self._listed(periods)
        sample = self._range_of_m[periods]
        first, *others = self._study.blocks
        stated = Structure(first, variables, sample)
        if self.search.mirror and variables.images is not None and self.requirements.is_reversible:
            paired = Structure(first, variables.paired(), sample)
            stated = paired if paired.is_mirror_symmetric else stated
        return [stated, *(Structure(block, stated.variables, sample) for block in others)]

    def _make_table(self, periods: int, m: int) -> Table:
        structures = self._structures(periods)
        variables = structures[0].variables
        cost = self._study.cost
        blocks = tuple(
            InformationBlock(structure, requirement, m, len(structures))
            for structure, requirement in zip(structures, self.requirements.each, strict=True)
        )

        @cache
        def per_cluster(clusters: int) -> Floats:
            return _group_means(variables, m, partial(cluster_costs, self._study, clusters=clusters))

        def costs(clusters: int) -> Costs:
            each = per_cluster(0 if self.cost_is_additive else clusters)
            return Costs(each, cost.overhead(periods), variables, clusters)

        @cache
        def observations() -> Floats:
            return _group_means(variables, m, partial(cluster_observations, self._study))

        is_symmetric = self.search.mirror and self.requirements.is_reversible and structures[0].is_mirror_symmetric
        return Table(variables, m, blocks, self.requirements, costs, observations, is_symmetric)


def _check_whole_sizes(space: Space, every_m: set[int]) -> None:
    for m in sorted(every_m):
        for name, size in zip(space.site_names, space.cluster_sizes(len(space.site_names), m), strict=True):
            require(
                isinstance(size, int),
                f"model.custom needs whole sizes, and space.sites gives '{brief(name)}' {size:g} at m={m}: give whole "
                "sizes in the file, and set space.m=null.",
            )


def _group_means(variables: Variables, m: int, figure: Callable[[Sequence[str], float], Floats]) -> Floats:
    """By variable: a figure of one cluster, from its sequences and size, averaged over its group's sizes."""
    by_group = [
        sum(share * figure(group.sequences, size) for size, share in group.size_shares(m)) for group in variables.groups
    ]
    return np.concatenate(by_group)


_totals_alone = lru_cache(maxsize=4)(totals_alone)


def small_problem() -> Problem:
    """On which to compile kernels."""
    family = Family(Study(Space(3, periods=(3,), clusters=(4,), m=(2,)), Model(icc=0.1)))
    return family.problems(family.sizes[0])[0]


@lru_cache(maxsize=2)
def family_of(study: Study) -> Family:
    """A process's shards of one study share it."""
    return Family(study)
