#!/bin/sh
# Prints the path of a Debian root that has systemd and the named packages. It is built once, and then only read.
# DEBIAN_SUITE names a release other than Debian 12.
set -eu

suite=${DEBIAN_SUITE:-bookworm}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/probe-agent
base=$cache/$suite
root=$base
[ $# -eq 0 ] || root=$base-$(echo "$@" | sha256sum | cut -c1-12)

if [ ! -d "$root" ]; then
  mkdir -p "$cache"
  exec 9>"$cache/$suite.lock"
  flock 9
fi

if [ ! -d "$base" ]; then
  # shellcheck disable=SC2016 # The field is apt's to expand.
  find_mirror() { apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1; }
  [ -n "$(find_mirror)" ] || apt-get update -qq >&2
  mirror=$(find_mirror)
  rm -rf --one-file-system "$base.part"
  # In a mount namespace, so that a build that is cut off leaves nothing mounted.
  unshare --mount debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,procps \
    "$suite" "$base.part" ${mirror:+"$mirror"} >&2
  mv "$base.part" "$base"
fi

if [ ! -d "$root" ]; then
  rm -rf --one-file-system "$root.part"
  cp -a "$base" "$root.part"
  cp -L /etc/resolv.conf /etc/hosts "$root.part/etc/"
  # Packages must not start their daemons on the host that builds the root.
  printf '#!/bin/sh\nexit 101\n' >"$root.part/usr/sbin/policy-rc.d"
  chmod +x "$root.part/usr/sbin/policy-rc.d"
  chroot "$root.part" apt-get update -qq >&2
  DEBIAN_FRONTEND=noninteractive chroot "$root.part" apt-get install -y -qq --no-install-recommends "$@" >&2
  rm "$root.part/usr/sbin/policy-rc.d"
  mv "$root.part" "$root"
fi
echo "$root"
