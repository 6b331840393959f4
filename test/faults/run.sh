#!/bin/sh
# Runs the fault tests in mount and pid namespaces of their own, so that no mount and no process outlives them.
# SEED picks the random choices, and FAULTS=short makes fewer of them. Arguments go to vitest.
set -eu
cd "$(dirname "$0")/../.."
[ "$(id -u)" -eq 0 ] || { echo 'The fault tests need root, for mounts and control groups' >&2; exit 77; }
scripts/debian-packages.sh bindfs e2fsprogs libfaketime strace debootstrap systemd-container procps >/dev/null

OUTER_MOUNTS=$(readlink /proc/self/ns/mnt)
export OUTER_MOUNTS
# The shell stays as PID 1, to collect orphans. Most of the tests' time is waiting, so they outnumber the cores.
# libfaketime names its shared memory by process id, which is unique only in this namespace. The scratch folders go
# there too, where no test's flush waits for another's writes.
exec unshare --mount --pid --fork --kill-child --mount-proc sh -c '
  mount -t tmpfs tmpfs /dev/shm && mkdir /dev/shm/tmp &&
    TMPDIR=/dev/shm/tmp node_modules/.bin/vitest run --project faults --maxWorkers 11 "$@"
  exit $?' sh "$@"
