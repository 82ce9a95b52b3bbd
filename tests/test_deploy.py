"""The files under deploy/, as far as they can be tried without Kubernetes or Slurm."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import yaml

DEPLOY = Path(__file__).parents[1] / "deploy"

# It stands in for each program that the script calls, and starts no Ray.
RECORDER = f"""#!{sys.executable}
import json, os, subprocess, sys, time
name = os.path.basename(sys.argv[0])
with open("calls", "a") as file:
    file.write(json.dumps([name, *sys.argv[1:]]) + "\\n")
if name == "scontrol":
    print("node1\\nnode2\\nnode3")
if name == "srun":
    step = sys.argv[sys.argv.index("bash") :]
    code = subprocess.call(step)
    with open("ended", "a") as file:
        print(sys.argv[5], code, file=file)
if sys.argv[1] == "start":
    time.sleep(100)
while name == "masw" and open("calls").read().count('["ray", "start"') < 3:
    time.sleep(0.02)
"""


def test_the_kuberay_job_has_valid_pods_and_a_command_that_plans(masw):
    job = yaml.safe_load((DEPLOY / "kuberay-job.yaml").read_text())["spec"]
    cluster = job["rayClusterSpec"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "masw"}, **group["template"]}
        assert kubernetes_validate.validate(pod, kubernetes_validate.latest_version(), strict=True)
    major, minor, _ = cluster["rayVersion"].split(".")  # the image gets the newest that is allowed
    assert re.search(rf'"ray>=[\d.]+,<{major}\.{int(minor) + 1}"', (DEPLOY.parent / "pyproject.toml").read_text())
    assert "30,663,442,810" in masw("", *shlex.split(job["entrypoint"])[1:], "--dry-run").out


def test_each_run_that_fills_the_images_cache_plans(masw):
    commands = re.findall(r"masw (run .*) \\", (DEPLOY.parent / "Dockerfile").read_text())
    assert len(commands) == 4
    for command in commands:
        assert masw(f"{command} --dry-run").code == 0


def test_the_slurm_script_starts_each_node_with_options_that_ray_has_and_ends_it_cleanly(tmp_path):
    from ray.scripts.scripts import cli

    for name in ("scontrol", "srun", "ray", "masw"):
        Path(name).write_text(RECORDER)
        Path(name).chmod(0o755)
    slurm = {"SLURM_JOB_NODELIST": "node[1-3]", "SLURM_JOB_ID": "12345", "SLURM_CPUS_PER_TASK": "4"}
    environment = slurm | {"PATH": f"{tmp_path}:{os.defpath}"}
    subprocess.run(["bash", DEPLOY / "masw.sbatch", "--out", "my run; $x"], env=environment, check=True, timeout=120)
    calls = [json.loads(line) for line in Path("calls").read_text().splitlines()]
    assert ["masw", "run", "--out", "my run; $x", "ray.address=node1:22345"] in calls
    assert sorted(call[5] for call in calls if call[0] == "srun") == [f"--nodelist=node{n}" for n in (1, 2, 3)]
    *workers, head = Path("ended").read_text().splitlines()
    assert sorted(workers) == ["--nodelist=node2 0", "--nodelist=node3 0"] and head == "--nodelist=node1 0"
    for command, *options in (call[1:] for call in calls if call[0] == "ray"):
        known = {name for parameter in cli.commands[command].params for name in parameter.opts}
        assert {option.partition("=")[0] for option in options} <= known
