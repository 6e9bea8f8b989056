#!/usr/bin/env bash
# with_slurm.sh COMMAND...: runs a command beside a Slurm of one node that listens on loopback
# alone, and stops it afterwards. It needs root. The node claims one GPU, which is /dev/null.
set -euo pipefail
PATH=$PATH:/usr/sbin

for program in munged slurmctld slurmd sbatch; do
    command -v $program >/dev/null || {
        echo "error: $program is needed. Install munge, slurmctld, slurmd and slurm-client." >&2
        exit 1
    }
done
state=$(mktemp -d)
chmod 755 "$state"
export SLURM_CONF=$state/slurm.conf
daemons=()

stop() {
    if ((${#daemons[@]})); then
        timeout 10 scancel --me 2>/dev/null || true
        kill "${daemons[@]}" 2>/dev/null || true
        wait
    fi
    rm -rf "$state"
}
trap stop EXIT

start() {
    "$@" >>"$state/log" 2>&1 &
    daemons+=($!)
}

await() {
    for _ in {1..60}; do
        "$@" && return
        sleep 0.5
    done
    echo "error: Slurm did not start. Its log follows." | cat - "$state/log" >&2
    exit 1
}

is_idle() {
    [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]
}

host=$(hostname -s)
cat >"$SLURM_CONF" <<END
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 Gres=gpu:1
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
END
echo "Name=gpu File=/dev/null" >"$state/gres.conf"
mkdir "$state"/{controller,spool}
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")

start munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munge.seed"
await test -S "$state/munge.socket"
start slurmctld -D -c
start slurmd -D
await is_idle
"$@"
