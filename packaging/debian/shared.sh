# shellcheck shell=sh
. packaging/shell/units.sh

# Undoes what preinst did to the kit. The package's version of an edited file stays beside it.
restore_kit() {
  [ -d "$kit" ] || return 0
  find "$kit/" -name '*.dpkg-edited' -o -name '*.dpkg-deleted' | while IFS= read -r aside; do
    file=${aside%.dpkg-*}
    if [ "$aside" = "$file.dpkg-deleted" ]; then
      rm -f "$file" "$aside"
    else
      [ ! -f "$file" ] || cp "$file" "$file.dpkg-dist"
      mv "$aside" "$file"
      echo "Kept your $file; the package's version is ${file##*/}.dpkg-dist."
    fi
  done
}
