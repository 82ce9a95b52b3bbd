#!/bin/bash
# A search under Slurm: sbatch deploy/masw.sbatch experiment=four_arms --out /shared/four_arms
# masw must be on PATH on every node. See docs/clusters.md.
#SBATCH --job-name=masw
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00
#SBATCH --requeue
set -euo pipefail

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
port=$((20000 + SLURM_JOB_ID % 10000))
address=${nodes[0]}:$port
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_TMPDIR=/tmp/masw-$SLURM_JOB_ID

# Each node's Ray runs until its input ends, and its step then exits with 0: Slurm logs a killed step as an error.
# `ray stop` is no use here, since it would also end other jobs' Ray on a shared node.
# shellcheck disable=SC2016
node_script='ray start --block --object-store-memory=200000000 "$@" & cat; kill $!; wait'
flags=$(mktemp -d)
steps=()

# start_ray ROLE NODE OPTION...
start_ray() {
    while [[ -e $flags/$1 ]]; do sleep 0.5; done |
        srun --overlap --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --nodelist="$2" \
            bash -c "$node_script" ray "${@:3}" &
    steps+=($!)
}

# The head goes last, so that no worker finds it gone.
stop_ray() {
    rm "$flags/worker"
    for step in "${steps[@]:1}"; do
        wait "$step" || true
    done
    rm -r "$flags"
    wait
}

touch "$flags/head" "$flags/worker"
trap stop_ray EXIT

# This script runs on the first node, where one core is kept for the driver.
start_ray head "${nodes[0]}" --head --port="$port" --include-dashboard=false --num-cpus=$((SLURM_CPUS_PER_TASK - 1))
tries=0
until ray health-check --address="$address" >/dev/null 2>&1; do
    ((++tries < 60)) || { echo "Ray's head did not start on $address: see the log above." >&2; exit 1; }
    sleep 2
done
for node in "${nodes[@]:1}"; do
    start_ray worker "$node" --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK"
done

masw run "$@" ray.address="$address"
