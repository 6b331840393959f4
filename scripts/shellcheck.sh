#!/bin/sh
# Runs ShellCheck on every shell file in the repository.
set -eu
cd "$(dirname "$0")/.."

command -v shellcheck >/dev/null || scripts/debian-packages.sh shellcheck
git ls-files --cached --others --exclude-standard | while IFS= read -r file; do
  [ -f "$file" ] || continue
  case $file in
    *.sh | *.bash) echo "$file" ;;
    *) if head -n 1 "$file" | grep -Eq '^#!.*[/ ](ba)?sh$'; then echo "$file"; fi ;;
  esac
done | xargs -d '\n' shellcheck --external-sources
