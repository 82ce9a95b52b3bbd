"""The statistics: designs, spaces, models, power and cost."""
