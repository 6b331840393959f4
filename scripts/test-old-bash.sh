#!/bin/sh
# Runs the tests of bash diagnosis and the shell library on Debian 11's bash 5.1. Its package is fetched once from
# this machine's Debian mirror, and unpacked into the user's cache. TEST_BASH names another bash to use instead.
set -eu
cd "$(dirname "$0")/.."

if [ -z "${TEST_BASH-}" ]; then
  folder=${XDG_CACHE_HOME:-$HOME/.cache}/probe-agent/bash-bullseye
  if [ ! -x "$folder/bash" ]; then
    # shellcheck disable=SC2016 # The field is apt's to expand.
    find_mirror() { apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1; }
    [ -n "$(find_mirror)" ] || apt-get update -qq
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    mkdir -p "$work/lists/partial" "$folder"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(find_mirror) bullseye main" >"$work/sources.list"
    set -- -qq -o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=- -o "Dir::State::Lists=$work/lists" \
      -o Dir::State::Status=/dev/null -o "Dir::Cache=$work" -o Acquire::Languages=none -o "APT::Sandbox::User=$(id -un)"
    apt-get "$@" update
    (cd "$work" && apt-get "$@" download bash && dpkg-deb -x bash_*.deb root)
    cp "$work/root/bin/bash" "$folder/bash.$$"
    mv "$folder/bash.$$" "$folder/bash"
  fi
  TEST_BASH=$folder/bash
fi

export TEST_BASH
"$TEST_BASH" --version | head -n 1
node_modules/.bin/vitest run --project unit \
  test/probes/scripts/failing-line.test.ts test/probes/scripts/bash-unchanged.test.ts test/probes/scripts/shell-library.test.ts
