"""Sensitivity, simulation and the report, as whole commands"""

from benchmarks.commands import Figures, masw

_DRAFT = "000112|000112|001122|001122|011222|011222"


def measure() -> Figures:
    masw("sensitivity experiment=three_arms model.cluster_mean_correlation=0.1,0.2")  # compiles the kernels
    masw("sensitivity experiment=two_arms model.cluster_mean_correlation=0.1,0.2")
    masw("run experiment=sohip search.keep=frontier --out sohip")
    commands = {
        "900-point sensitivity grid, with figures": "sensitivity experiment=two_arms_sensitivity "
        "model.var_cluster=linspace(0.001,0.25,30) model.var_residual=linspace(0.25,4,30)",
        "100-point three-arm sweep, with figures": "sensitivity experiment=three_arms "
        "model.cluster_mean_correlation=range(0,1,0.01)",
        "2,000 SO-HIP trials under the null, and 2,000 under delta": f"simulate --design {_DRAFT} experiment=sohip "
        "space.m=8",
        "SO-HIP's report": "report sohip",
    }
    for name, command in commands.items():
        yield name, f"{masw(command).seconds:.1f} s"
