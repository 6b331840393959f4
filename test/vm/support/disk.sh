#!/bin/sh
# Makes IMAGE from ROOT, with KERNEL's modules, the package DEB installed, and then the files of the folder FILES.
# IMAGE.initrd mounts it from a virtio disk.
# Run it in a mount namespace of its own. Usage: disk.sh ROOT KERNEL DEB FILES IMAGE
set -eu
root=$1 kernel=$2 deb=$3 files=$4 image=$5

scratch=$image.parts
top=$scratch/root
mkdir -p "$scratch/changes" "$scratch/work" "$top"
mount -t overlay overlay -o "lowerdir=$root,upperdir=$scratch/changes,workdir=$scratch/work" "$top"
for modules in "$kernel"/lib/modules "$kernel"/usr/lib/modules; do
  [ ! -d "$modules" ] || cp -a "$modules" "$top/usr/lib/"
done
version=$(ls "$top/usr/lib/modules")
chroot "$top" depmod "$version"
cp "$deb" "$top/agent.deb"
chroot "$top" dpkg --force-unsafe-io -i /agent.deb </dev/null
rm -rf "$top/agent.deb" "$top/var/cache/apt" "$top/var/lib/apt/lists" "$top/usr/share/doc" "$top/usr/share/locale"
cp -r "$files/." "$top/"
mke2fs -q -t ext4 -E lazy_itable_init=0 -d "$top" "$image" 1G

# Debian's own initramfs takes far longer to build and to run.
mkdir -p "$top/initrd/dev" "$top/initrd/root"
cp "$top/bin/busybox" "$top/initrd/"
{
  echo '#!/busybox sh'
  chroot "$top" modprobe --set-version "$version" --show-depends --all virtio_pci virtio_blk |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
    cp "$top$module" "$top/initrd/"
    echo "/busybox insmod /${module##*/}"
  done
  echo '/busybox mount -t devtmpfs dev /dev && /busybox mount -t ext4 /dev/vda /root'
  # shellcheck disable=SC2016 # The kernel's command line sets it.
  echo 'exec /busybox switch_root /root "${program:-/sbin/init}"'
} >"$top/initrd/init"
chmod +x "$top/initrd/init"
chroot "$top" sh -c 'cd /initrd && find . | busybox cpio -o -H newc' >"$image.initrd"
umount "$top"
rm -rf "$scratch"
