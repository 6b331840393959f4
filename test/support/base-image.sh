#!/bin/sh
# Prints the name of a local Debian image with the bundled Node and this machine's npm, so that no image is pulled.
# It is made once. Usage: base-image.sh BUILDAH_COMMAND...
set -eu

node=$(node scripts/run-typescript.mjs packaging/print-node.ts)
image=localhost/base-$("$node" --version)
if ! "$@" inspect --type=image "$image" >/dev/null 2>&1; then
  debian=$(test/support/machine-root.sh)
  container=$("$@" from scratch)
  root=$("$@" mount "$container")
  tar -C "$debian" --exclude='*.deb' --exclude=./usr/share/doc --exclude=./usr/share/locale -c . | tar -C "$root" -x
  cp "$node" "$root/usr/local/bin/node"
  npm=$(readlink -f "$(command -v npm)")
  cp -a "${npm%/bin/*}" "$root/usr/local/lib/npm"
  ln -s ../lib/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
  # The build reaches npm's registry as this machine does.
  cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"
  printf 'registry=%s\ncafile=/etc/host-certificates.crt\nprefer-offline=true\naudit=false\nupdate-notifier=false\n' \
    "$(npm config get registry)" >"$root/root/.npmrc"
  "$@" config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  "$@" commit --quiet --rm --format=docker "$container" "$image" >/dev/null
fi
echo "$image"
