"""What a design would deliver if one of its assumptions were wrong."""

from masw_dist.evaluation.stress.cases import FALLEN, Case, true_ramp
from masw_dist.evaluation.stress.outlooks import POWER_LOSS, Outlook, Stress, nominal_seconds, stress, stress_rows

__all__ = [
    "FALLEN",
    "POWER_LOSS",
    "Case",
    "Outlook",
    "Stress",
    "nominal_seconds",
    "stress",
    "stress_rows",
    "true_ramp",
]
