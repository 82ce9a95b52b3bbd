"""The integer programme that masw solves for each size. Solvers read this, and never the study.

minimise    criterion(Lambda_0(n)) + price * cost'n
over        whole numbers n_v >= 0, one for each variable v = (group of clusters, sequence)
subject to  lower <= A n <= upper,  cost'n <= budget
            power_b(Lambda_b(n)) >= target_b,  for each information block b
where       Lambda_b(n) = the effects' block of (sum_v n_v I_bv)^-1
"""

from masw_dist.problem.blocks import InformationBlock
from masw_dist.problem.caps import Caps
from masw_dist.problem.constraints import Constraints
from masw_dist.problem.costs import Costs
from masw_dist.problem.family import Family, family_of
from masw_dist.problem.programme import Problem, Table
from masw_dist.problem.variables import Variables

__all__ = ["Caps", "Constraints", "Costs", "Family", "InformationBlock", "Problem", "Table", "Variables", "family_of"]
