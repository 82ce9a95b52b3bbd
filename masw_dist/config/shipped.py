"""The files under conf/, composed by Hydra."""

import threading
from functools import cache
from pathlib import Path
from typing import Any

from masw_dist.errors import InputError, brief

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_HYDRA = threading.Lock()  # its state is global


@cache
def options(group: str) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (CONF / group).glob("*.yaml")))


@cache
def composed(name: str) -> Any:
    """What conf/NAME.yaml and its defaults list set. No text of the user's passes through Hydra."""
    from hydra import compose, initialize_config_dir
    from hydra.core.global_hydra import GlobalHydra
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException
    from yaml import YAMLError

    with _HYDRA:
        callers = GlobalHydra.instance().hydra  # the program that calls us may be a Hydra application itself
        GlobalHydra.instance().clear()
        try:
            with initialize_config_dir(str(CONF), version_base="1.3"):
                return OmegaConf.to_container(compose(name), resolve=False)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise InputError(f"conf/{name}.yaml cannot be composed: {brief(error, 200)}") from error
        finally:
            GlobalHydra.instance().hydra = callers
