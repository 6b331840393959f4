#!/bin/sh
# Prints the path of a folder with Debian's cloud kernel and its modules. It is unpacked once, and then only read.
# That kernel starts quickly, and has the drivers for IDE, NVMe and software RAID.
set -eu

folder=${XDG_CACHE_HOME:-$HOME/.cache}/probe-agent/kernel
if [ ! -d "$folder" ]; then
  rm -rf "$folder.part"
  mkdir -p "$folder.part"
  cd "$folder.part"
  download() {
    apt-get download -qq "$(apt-cache depends linux-image-cloud-amd64 | sed -n 's/^ *Depends: //p')" >&2
  }
  download || { apt-get update -qq >&2 && download; }
  dpkg -x ./*.deb .
  rm ./*.deb
  mv boot/vmlinuz-* vmlinuz
  mv "$folder.part" "$folder"
fi
echo "$folder"
