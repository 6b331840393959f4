# shellcheck shell=sh disable=SC2154 # units.sh sets the variables.
# What the .deb and the .rpm do once their files are in place.

# Where "probe-agent install" puts the program.
earlier=/opt/probe-agent

# The units of "probe-agent install" are in /etc, where they would hide the package's.
# An edited one is kept, with the suffix $1.
take_over_units() {
  for unit in $units; do
    file=/etc/systemd/system/$unit
    if [ -L "$file" ] || [ ! -f "$file" ] || [ ! -f "$earlier/current/systemd/$unit" ]; then continue; fi
    state=$(systemctl is-enabled "$unit") || true
    if cmp -s "$file" "$earlier/current/systemd/$unit"; then
      rm "$file"
    else
      mv "$file" "$file.$1"
      echo "Your edited unit is now $file.$1; move the changes to a drop-in with: systemctl edit $unit"
    fi
    if [ "$state" = enabled ]; then systemctl --quiet --no-reload reenable "$unit"; fi
  done
}

remove_earlier_program() {
  [ -d "$earlier/releases" ] || return 0
  case $(readlink /usr/local/bin/probe-agent) in "$earlier"/*) rm /usr/local/bin/probe-agent ;; esac
  rm -rf "$earlier/current" "$earlier/releases" /usr/local/lib/systemd/catalog/probe-agent.catalog
  rmdir --ignore-fail-on-non-empty "$earlier"
  echo "The package has replaced the program in $earlier. The kit and the data are as they were."
}

# The same file as "probe-agent install" writes. It is no file of the package, since its name is the host's.
write_host_file() {
  host=$(uname -n | cut -d . -f 1 | tr '[:upper:]' '[:lower:]')
  if [ -L "$kit" ] || [ ! -d "$kit/hosts" ]; then return 0; fi
  if [ -n "$(find "$kit/hosts/" -maxdepth 1 \( -iname "$host.*yaml" -o -iname "$host.*yml" \))" ]; then return 0; fi
  cat >"$kit/hosts/$host.yaml" <<END
@HOSTFILE@
END
  chmod 644 "$kit/hosts/$host.yaml"
}
