#!/bin/sh
# Installs those of the named Debian packages that are missing.
set -eu

missing=
for package in "$@"; do
  dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null | grep -qx installed || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" -ne 0 ]; then
  echo "These Debian packages are needed; install them, or run this as root:$missing" >&2
  exit 1
fi
export DEBIAN_FRONTEND=noninteractive
# Test files run side by side, and apt serves one at a time.
exec 9>/run/lock/probe-agent-packages.lock
flock 9
apt-get update -qq 9>&-
# shellcheck disable=SC2086 # One word for each package.
apt-get install -y -qq --no-install-recommends $missing 9>&- >/dev/null
