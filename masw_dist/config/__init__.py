"""What users write (overrides, YAML files, Python values, design files) as validated, frozen settings."""

from masw_dist.config.designs import read_design
from masw_dist.config.loading import Config, load
from masw_dist.config.sweeps import expand, split_sweeps

__all__ = ["Config", "expand", "load", "read_design", "split_sweeps"]
