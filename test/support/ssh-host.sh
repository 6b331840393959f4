#!/bin/sh
# Becomes the sshd of a test host. It runs as PID 1 of new namespaces; $1 is the host's folder and $2 its name.
set -eu

hostname "$2"
mount --bind "$1" /mnt
mount -t tmpfs tmpfs /run
mkdir /run/sshd
mount --bind /mnt/etc/passwd /etc/passwd
for folder in root home var/log var/tmp tmp; do mount --bind "/mnt/$folder" "/$folder"; done
[ ! -e /mnt/etc/prepare ] || sh /mnt/etc/prepare
exec /usr/sbin/sshd -D -f /mnt/etc/sshd_config -E /mnt/sshd.log
