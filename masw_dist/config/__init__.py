"""What users write (overrides, YAML files, Python values) as validated, frozen settings."""

from masw_dist.config.loader import Config, load
from masw_dist.config.sweeps import expand, split_sweeps

__all__ = ["Config", "expand", "load", "split_sweeps"]
