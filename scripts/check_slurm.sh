#!/usr/bin/env bash
# Runs the quick study, with two-rank jobs, on a one-node Slurm and locally, and compares the tables.
# For a throwaway Debian machine, as root: it installs Slurm and writes /etc/slurm/slurm.conf.
# Use: ./run scripts/check_slurm.sh
set -euo pipefail

conf=/etc/slurm/slurm.conf
if [ -e $conf ]; then
    echo "$conf exists, so this machine may belong to a cluster. Leaving it alone." >&2
    exit 1
fi
work=$(mktemp -d)
chmod 755 "$work"
daemons=()
network=fssa-slurm-$$
stop() {
    [ ${#daemons[@]} = 0 ] || { kill "${daemons[@]}" 2>/dev/null || true; wait; }
    rm -f $conf
    ip netns delete $network 2>/dev/null || true
    echo "Logs and results are in $work."
}
trap stop EXIT

# Before any Slurm command: without a config they ask DNS for a controller.
mkdir -p /etc/slurm "$work/state" "$work/spool"
cat >$conf <<CONF
ClusterName=fssa
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=3600
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=6000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
if ! command -v slurmctld >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurmctld slurmd slurm-client munge iproute2
fi

# srun and mpiexec listen on every interface, so all of it runs in a network of its own.
# `ip netns exec` would hide the cgroup mount that slurmd needs.
inside=(nsenter --net=/run/netns/$network)
ip netns add $network
"${inside[@]}" ip link set lo up
# Slurm resolves no name on a host whose only address is 127.0.0.1.
"${inside[@]}" ip address add 127.0.1.1/8 dev lo

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >"$work/munge.log" 2>&1 &
daemons+=($!)
sleep 1
"${inside[@]}" slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
"${inside[@]}" slurmd -D -N localhost >"$work/slurmd.log" 2>&1 &
daemons+=($!)
for _ in $(seq 30); do
    [ "$("${inside[@]}" sinfo --noheader --format %T 2>/dev/null)" != idle ] || break
    sleep 1
done
[ "$("${inside[@]}" sinfo --noheader --format %T)" = idle ]

export UCX_TLS=self,sm HYDRA_IFACE=lo
fssa init "$work/study"
cd "$work/study"
printf 'extends: quick.yaml\nexperiments: {vialov_prediction: {ranks: 2}}\n' >config/ranks.yaml
"${inside[@]}" snakemake --profile workflow/profiles/slurm --configfile config/ranks.yaml --config name=slurm \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2 >"$work/slurm.log" 2>&1
cpus=$("${inside[@]}" squeue --noheader --states COMPLETED --format %C)
echo "Slurm ran $(wc -l <<<"$cpus") jobs, $(grep -c 2 <<<"$cpus") of them on two CPUs."
"${inside[@]}" snakemake --cores 2 --configfile config/ranks.yaml --config name=local >"$work/local.log" 2>&1

python - <<'PYTHON'
from pathlib import Path

import pandas as pd

tables = sorted(Path("results/local/tables").glob("*.csv"))
assert tables
for local in tables:
    pair = [pd.read_csv(path) for path in (local, Path("results/slurm/tables", local.name))]
    pd.testing.assert_frame_equal(*(table.filter(regex="^(?!.*seconds)") for table in pair), rtol=1e-6)
print(f"All {len(tables)} tables agree, timings aside.")
PYTHON
