"""The hypotheses' variances in SQL."""

from itertools import combinations_with_replacement

from masw_dist.trial.power.hypotheses import Hypotheses


def contrast_variances(test: Hypotheses, effects: int) -> list[str]:
    """By hypothesis: an expression on the columns of a design's covariance."""
    expressions = []
    for weights in test.contrasts(effects).tolist():
        terms = []
        for i, j in combinations_with_replacement(range(effects), 2):
            column = f"var_{i + 1}" if i == j else f"cov_{i + 1}_{j + 1}"
            if factor := weights[i] * weights[j] * (1 if i == j else 2):
                terms.append(column if factor == 1 else f"'{factor!r}'::DOUBLE * {column}")
        expressions.append(terms[0] if len(terms) == 1 else f"greatest({' + '.join(terms)}, 1e-300)")
    return expressions
