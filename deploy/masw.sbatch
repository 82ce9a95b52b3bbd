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

# Only this job's own steps are ended: `ray stop` would also end other jobs' Ray on a shared node.
steps=()
trap 'kill "${steps[@]}" 2>/dev/null || true' EXIT

start_ray() {
    srun --overlap --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --nodelist="$1" \
        ray start --block --object-store-memory=200000000 "${@:2}" &
    steps+=($!)
}

# This script runs on the first node, where one core is kept for the driver.
start_ray "${nodes[0]}" --head --port="$port" --include-dashboard=false --num-cpus=$((SLURM_CPUS_PER_TASK - 1))
tries=0
until ray health-check --address="$address" >/dev/null 2>&1; do
    ((++tries < 60)) || { echo "Ray's head did not start on $address: see the log above." >&2; exit 1; }
    sleep 2
done
for node in "${nodes[@]:1}"; do
    start_ray "$node" --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK"
done

masw run "$@" ray.address="$address"
