#!/bin/sh
# Boots ROOT, with every change going to SCRATCH. Run it in a mount namespace of its own, which takes the overlay
# away at the end. Usage: machine-boot.sh ROOT SCRATCH [NSPAWN_OPTION...]
set -eu
root=$1 scratch=$2
shift 2

mkdir -p "$scratch/changes" "$scratch/work" "$scratch/root"
mount -t overlay overlay -o "lowerdir=$root,upperdir=$scratch/changes,workdir=$scratch/work" "$scratch/root"

# Machines that shared a control group would take each other's services for their own. A host's systemd gives each one.
# A machine that a test has caged must stay where it is.
if [ ! -d /run/systemd/system ] || [ -n "${CAGED:-}" ]; then
  set -- --keep-unit "$@"
  : >"$scratch/cgroups"
  for tree in /sys/fs/cgroup /sys/fs/cgroup/unified /sys/fs/cgroup/systemd; do
    [ -f "$tree/cgroup.procs" ] || continue
    if [ "$tree" = /sys/fs/cgroup/systemd ]; then key='[0-9]*:name=systemd:'; else key='0::'; fi
    group=$tree$(sed -n "s/^$key//p" /proc/self/cgroup)/${scratch##*/}
    mkdir -p "$group"
    echo "$group" >>"$scratch/cgroups"
    echo $$ >"$group/cgroup.procs"
  done
fi

exec systemd-nspawn --quiet --directory="$scratch/root" --machine="${scratch##*/}" --boot --register=no \
  --console=passive --link-journal=no "$@"
