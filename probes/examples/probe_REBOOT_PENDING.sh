#!/bin/sh
# Warns when the host needs a reboot to finish an update. Suits top_of_the_hour.
# Arguments: [FLAG_FILE [MODULES_FOLDER]]
flag=${1:-/run/reboot-required}
modules=${2:-/lib/modules}
kernel=$(uname -r)

pending() {
  echo "WARNING: a reboot is pending: $1 | pending=1"
  exit 1
}

# Debian and Ubuntu leave a flag, and beside it the names of the packages that asked.
if [ -s "$flag.pkgs" ] && [ -e "$flag" ]; then pending "$(sort -u "$flag.pkgs" | paste -sd ' ' -)"; fi
if [ -e "$flag" ]; then pending "$flag exists"; fi

# Others remove the running kernel's modules. A container has none, or those of a kernel that is not its own.
if [ -n "$(ls "$modules" 2>/dev/null)" ] && [ ! -d "$modules/$kernel" ] &&
  ! systemd-detect-virt --quiet --container 2>/dev/null; then
  pending "the running kernel $kernel is no longer installed"
fi

echo 'OK: no reboot is pending | pending=0'
