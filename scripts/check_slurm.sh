#!/usr/bin/env bash
# Runs a study on a Slurm of its own with two nodes of one CPU, so that two-rank jobs span both.
# Meanwhile it spoils the config and cancels a running job. The tables must be those of a local run.
# Use, as root: ./run scripts/check_slurm.sh [STUDY [TABLES]]
# STUDY has two-rank jobs (default: the quick study). TABLES saves the local run.
set -euo pipefail

if ! hash slurmctld slurmd sbatch munged ip; then
    echo "This needs: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2
    exit 1
fi
# srun and mpiexec listen on every interface, so all of it gets a network and names of its own.
if [ -z "${FSSA_IS_ISOLATED:-}" ]; then
    FSSA_IS_ISOLATED=1 exec unshare --net --mount --uts "$0" "$@"
fi
study=${1:+$(realpath "$1")}
tables=${2:+$(realpath "$2")}
work=$(mktemp -d)
chmod 755 "$work"
unset SLURM_CONF
export UCX_TLS=self,sm,tcp HYDRA_IFACE=lo
started=()
snakemake=
stop() {
    [ -z "$snakemake" ] || kill -KILL $snakemake 2>/dev/null || true
    [ ${#started[@]} -lt 4 ] || { scancel --me && sleep 2; } || true
    [ ${#started[@]} = 0 ] || { kill "${started[@]}" 2>/dev/null || true; wait; }
    rm -f "$work/munge.key"
    echo "Logs and results are in $work."
}
trap stop EXIT

# Three hosts on a bridge that leads nowhere else.
mkdir -p /run/netns
mount -t tmpfs tmpfs /run/netns
ip link set lo up
ip link add eth0 up type bridge
ip address add 192.0.2.10/24 dev eth0
for n in 1 2; do
    ip netns add node$n
    ip link add to$n master eth0 up type veth peer name eth0 netns node$n
    printf 'link set lo up\nlink set eth0 up\naddress add 192.0.2.%s/24 dev eth0\n' $n |
        nsenter --net=/run/netns/node$n ip -batch -
done
printf '127.0.0.1 localhost\n192.0.2.10 head\n192.0.2.1 node1\n192.0.2.2 node2\n' >"$work/hosts"
mount --bind "$work/hosts" /etc/hosts
hostname head
# Only these processes see the config, and it ends with them.
mount -t tmpfs tmpfs /etc/slurm
# MPICH names shared memory after the job, and a cancelled one of an earlier check leaves it behind.
mount -t tmpfs tmpfs /dev/shm

mkdir "$work/state" "$work/node1" "$work/node2"
cat >"$work/task.sh" <<TASK
#!/bin/sh
[ "\$SLURM_STEP_NUM_TASKS" != 2 ] ||
    echo "\$SLURM_JOB_ID \$(hostname) threads=\$OPENBLAS_NUM_THREADS" >>"$work/ranks.log"
TASK
chmod +x "$work/task.sh"
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=fssa
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
TaskProlog=$work/task.sh
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=7200
ReturnToService=2
NodeName=node[1-2] CPUs=1 RealMemory=6000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >"$work/munge.log" 2>&1 &
started+=($!)
sleep 1
slurmctld -D >"$work/slurmctld.log" 2>&1 &
started+=($!)
for node in node1 node2; do
    # `ip netns exec` would hide the cgroup mount that slurmd needs.
    nsenter --net=/run/netns/$node unshare --uts sh -c "hostname $node && exec slurmd -D" >"$work/$node.log" 2>&1 &
    started+=($!)
done
is_up() { [ "$(sinfo --noheader --format '%D %T' 2>/dev/null)" = "2 idle" ]; }
for _ in $(seq 30); do is_up || sleep 1; done
is_up

fssa init "$work/study"
cd "$work/study"
if [ -n "$study" ]; then
    printf 'extends: %s\n' "$study"
else
    printf 'extends: quick.yaml\nexperiments: {vialov_prediction: {ranks: 2}}\n'
fi | tee config/local.yaml >config/slurm.yaml

FSSA_CHECKPOINT_SECONDS=0.2 snakemake --profile workflow/profiles/slurm --cores 1 \
    --config study=config/slurm.yaml \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2 >"$work/snakemake.log" 2>&1 &
snakemake=$!
cancelled=
while [ -z "$cancelled" ] && kill -0 $snakemake 2>/dev/null; do
    [ -z "$(squeue --noheader)" ] || echo 'experiments: {half: [typed' >config/slurm.yaml
    while read -r id nodes comment; do
        if [ "$nodes" = 2 ] && [ -e "results/slurm/runs/${comment#*_wildcards_}/checkpoint.npz" ]; then
            scancel "$id"
            cancelled=${comment#*_wildcards_}
        fi
    done < <(squeue --noheader --states RUNNING --format '%i %D %k')
    sleep 0.3
done
wait $snakemake
snakemake=

squeue --noheader --states all --format '%T on %D nodes' | sort | uniq -c
[ -n "$cancelled" ] || { echo "No two-rank job lasted long enough to be cancelled." >&2; exit 1; }
echo "Cancelled $cancelled. Its retry said: $(grep Resuming "results/slurm/logs/$cancelled.log")"
grep -q Resuming "results/slurm/logs/$cancelled.log"
if [ -z "$tables" ]; then
    snakemake --cores 2 --configfile config/local.yaml >"$work/local.log" 2>&1
    tables=results/local/tables
fi

python - "$tables" "$work/ranks.log" <<'PYTHON'
import sys
from pathlib import Path

import pandas as pd

ranks = pd.read_csv(sys.argv[2], sep=" ", names=["job", "node", "threads"])
assert (ranks.groupby("job")["node"].nunique() == 2).all(), ranks
assert set(ranks["threads"]) == {"threads=1"}, ranks
print(f"{ranks['job'].nunique()} jobs had a rank on each node, with one BLAS thread.")

tables = sorted(Path(sys.argv[1]).glob("*.csv"))
assert tables
for path in tables:
    local, ours = pd.read_csv(path), pd.read_csv(Path("results/slurm/tables", path.name))
    local = local.filter(regex="^(?!.*seconds)")
    if "quantity" in local:
        local = local[~local["quantity"].str.contains("seconds")]
    pd.testing.assert_frame_equal(ours.loc[local.index, local.columns], local, rtol=1e-6, obj=path.name)
print(f"All {len(tables)} tables agree, timings aside.")
PYTHON
