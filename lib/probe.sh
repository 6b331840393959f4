# shellcheck shell=bash
# The shell library for probes: `. "$PROBE_LIB"`. See docs/shell-library.md.
# Under the agent its calls write records to a descriptor; run by hand, they print.

if [ -z "${BASH_VERSION-}" ]; then
  echo "$0: the probe library needs bash; start the script with #!/bin/bash" >&2
  exit 69
fi

set -euo pipefail
shopt -s inherit_errexit

ERROR_CODE=0
ERROR_MESSAGE=

# Fails when no agent listens. A field cannot hold a NUL or, after this, a line break, so it cannot forge a record.
__probe_send() {
  [[ ${PROBE_CHANNEL_FD-} ]] && printf '\0%.2000s' "${@//$'\n'/$'\36'}" $'\n' 2>/dev/null 1>&"$PROBE_CHANNEL_FD"
}

# Takes an exit code, a message and perhaps an error kind.
__probe_die() {
  if [[ ${__probe_trying-} ]]; then
    printf '%s' "$2" >"$__probe_trying"
  else
    printf '%s: %s\n' "${0##*/}" "$2" >&2
    __probe_send die "$1" "$2" "${3-}" "$PWD" "${BASH_SOURCE[@]:1:16}" "${FUNCNAME[@]:1:16}" "${BASH_LINENO[@]:0:16}" || :
  fi
  exit "$1"
}

__probe_usage() {
  __probe_die 64 "usage: $1"
}

# die [CODE] MESSAGE...
die() {
  local __probe_code=1 IFS=' '
  if [[ $# -gt 1 && $1 != *[!0-9]* ]]; then
    [[ $1 == [1-9]* && ${#1} -le 3 && $1 -le 255 ]] || __probe_usage "die CODE MESSAGE, with a code from 1 to 255, not $*"
    __probe_code=$1
    shift
  fi
  __probe_die "$__probe_code" "${*:-died}"
}

# throw CODE [MESSAGE...]
throw() {
  [[ ${1:-x} != *[!0-9]* ]] || __probe_usage 'throw CODE [MESSAGE]'
  if [[ $# == 1 ]]; then die "$1" "error $1"; else die "$@"; fi
}

# require COMMAND...
require() {
  local __probe_name __probe_missing=''
  for __probe_name; do
    command -v -- "$__probe_name" >/dev/null || __probe_missing+=", $__probe_name"
  done
  [[ ! $__probe_missing ]] || __probe_die 69 "not installed: ${__probe_missing#, }" missing_dependency
}

# try COMMAND...: never fails; sets ERROR_CODE and ERROR_MESSAGE.
try() {
  [[ $# -gt 0 ]] || __probe_usage 'try COMMAND...'
  local __probe_file __probe_options=$-
  __probe_file=$(mktemp) || __probe_die 73 'cannot make a temporary file'
  local __probe_trying=$__probe_file
  # Bash would ignore `set -e` in a subshell whose status is tested with `||`.
  set +e
  (
    set -e
    "$@"
  )
  ERROR_CODE=$?
  [[ $__probe_options != *e* ]] || set -e
  ERROR_MESSAGE=
  if [[ $ERROR_CODE != 0 ]]; then
    IFS= read -rd '' ERROR_MESSAGE <"$__probe_file" || :
    ERROR_MESSAGE=${ERROR_MESSAGE:-$1 exited $ERROR_CODE}
  fi
  rm -f -- "$__probe_file"
}

# catch [CODE...]: whether the last `try` failed, with one of these codes if any are given.
catch() {
  local IFS=' '
  [[ $ERROR_CODE != 0 && ($# == 0 || " $* " == *" $ERROR_CODE "*) ]]
}

# Exits with the last `try`'s error, if it had one.
rethrow() {
  [[ $ERROR_CODE == 0 ]] || __probe_die "$ERROR_CODE" "$ERROR_MESSAGE"
}

# retry ATTEMPTS SECONDS COMMAND...
retry() {
  [[ $# -gt 2 && $1 == [1-9]* && $1 != *[!0-9]* ]] || __probe_usage 'retry ATTEMPTS SECONDS COMMAND...'
  local __probe_attempt
  for ((__probe_attempt = 1; ; __probe_attempt++)); do
    try "${@:3}"
    [[ $ERROR_CODE != 0 ]] || return 0
    [[ $__probe_attempt -lt $1 ]] || __probe_die "$ERROR_CODE" "$ERROR_MESSAGE (attempt $1 of $1)"
    sleep "$2"
  done
}

# cleanup COMMAND...: runs it when this shell or subshell ends, the latest first.
cleanup() {
  [[ $# -gt 0 ]] || __probe_usage 'cleanup COMMAND...'
  if [[ ${__probe_owner-} != "$BASHPID" ]]; then
    __probe_owner=$BASHPID
    __probe_cleanups=()
    # Bash also runs this trap when SIGTERM, SIGINT or SIGHUP ends it.
    trap __probe_clean EXIT
  fi
  local IFS=' '
  __probe_cleanups+=("${*@Q}")
}

__probe_clean() {
  local __probe_status=$? __probe_index
  trap '' TERM INT HUP
  for ((__probe_index = ${#__probe_cleanups[@]} - 1; __probe_index >= 0; __probe_index--)); do
    # In a subshell, a cleanup that exits cannot stop the others or change the script's status.
    (eval "${__probe_cleanups[__probe_index]}") || log warning "cleanup exited $?: ${__probe_cleanups[__probe_index]}"
  done
}

__probe_step_ended() {
  set -- "$1" "$2" "${__probe_status-}"
  __probe_send step "$@" || printf '%s: %s\n' "$1" "$2" >&2
}

# step NAME COMMAND...
step() {
  [[ $# -gt 1 ]] || __probe_usage 'step NAME COMMAND...'
  cleanup __probe_step_ended "$1" FAILED
  local __probe_slot=$((${#__probe_cleanups[@]} - 1))
  "${@:2}"
  local __probe_status=$?
  __probe_cleanups=("${__probe_cleanups[@]:0:__probe_slot}" "${__probe_cleanups[@]:__probe_slot+1}")
  if [[ $__probe_status == 0 ]]; then __probe_step_ended "$1" OK; else __probe_step_ended "$1" FAILED; fi
  return "$__probe_status"
}

# atomic_write [--check VALIDATOR] FILE [COMMAND...]
atomic_write() {
  local __probe_check=: __probe_new
  if [[ ${1-} == --check && $# -gt 1 ]]; then
    __probe_check=$2
    shift 2
  fi
  [[ ${1-} && ! -d $1 ]] || __probe_usage 'atomic_write [--check VALIDATOR] FILE [COMMAND...]'
  [[ $# -gt 1 ]] || set -- "$1" cat
  __probe_new=$(mktemp -- "$1.XXXXXX.tmp") || __probe_die 73 "cannot write beside $1"
  cleanup rm -f -- "$__probe_new"
  try "${@:2}" >"$__probe_new"
  [[ $ERROR_CODE == 0 ]] || __probe_die "$ERROR_CODE" "$1 is unchanged: $ERROR_MESSAGE"
  try "$__probe_check" "$__probe_new" >&2
  [[ $ERROR_CODE == 0 ]] || __probe_die 65 "$1 is unchanged: $ERROR_MESSAGE"
  if [[ -e $1 ]]; then chmod --reference="$1" -- "$__probe_new"; else chmod -- '=rw' "$__probe_new"; fi
  { sync -- "$__probe_new" && mv -f -- "$__probe_new" "$1"; } || __probe_die 74 "cannot replace $1"
}

# sample NAME VALUE [UNIT] [LABEL=VALUE...]
sample() {
  [[ $# -gt 1 && $1 ]] || __probe_usage 'sample NAME VALUE [UNIT] [LABEL=VALUE...]'
  __probe_is_number "$2" || __probe_die 65 "sample $1: \"$2\" is not a number"
  [[ ${3-=} != *=* ]] || set -- "$1" "$2" '' "${@:3}"
  local __probe_label __probe_labels=''
  for __probe_label in "${@:4}"; do
    [[ $__probe_label == [!=]*=* ]] || __probe_die 64 "sample $1: \"$__probe_label\" is not LABEL=VALUE"
    __probe_labels+=",$__probe_label"
  done
  __probe_send sample "$@" || printf '%s%s=%s%s\n' "$1" "${__probe_labels:+{${__probe_labels#,}\}}" "$2" "$3"
}

# With patterns, since =~ would overwrite the caller's BASH_REMATCH.
__probe_is_number() {
  [[ $1 == ?([-+])@(+([0-9])?(.*([0-9]))|.+([0-9]))?([eE]?([-+])[0-9]?([0-9])) ]]
}

# status ok|warn|crit|unknown MESSAGE...: the worst one counts.
status() {
  local IFS=' '
  [[ $# -gt 1 && $1 == @(ok|warn|crit|unknown) ]] || __probe_usage 'status ok|warn|crit|unknown MESSAGE'
  __probe_send status "$1" "${*:2}" || printf '%s: %s\n' "${1^^}" "${*:2}"
}

# log debug|info|notice|warning|err|crit MESSAGE...
log() {
  local IFS=' '
  [[ $# -gt 1 && $1 == @(debug|info|notice|warning|err|crit) ]] ||
    __probe_usage 'log debug|info|notice|warning|err|crit MESSAGE'
  __probe_send log "$1" "${*:2}" || printf '%s: %s\n' "$1" "${*:2}" >&2
}
