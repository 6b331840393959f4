# shellcheck shell=bash
# Bash reads this file, through BASH_ENV, before a probe's script. It tells the agent which commands the script
# runs and which of them fail; src/probes/scripts/bash-trace.ts interprets that.
#
# The script must not notice. So no builtin is wrapped and no trap of the script's is rewritten: the DEBUG trap sees
# each command first, and avoids any conflict. State lives in arrays, which `set -a` cannot export.

# Takes a record's kind, a status, a detail, the command, and how many calls up the script's stack starts.
__probe_report() {
  builtin set -- "$1" "$2" "$3" "$BASH_SUBSHELL" "$((${#FUNCNAME[@]} + 2 - $5))" "${4:0:300}" "${PWD-}" \
    "${BASH_SOURCE[@]:$5:16}" "${FUNCNAME[@]:$5:16}" "${BASH_LINENO[@]:$5-1:16}"
  builtin printf '\0%s' "${@//$'\n'/$'\36'}" $'\n' 2>/dev/null 1>&"${__probe[fd]}" || builtin :
}

# The DEBUG trap. Its arguments are $?, a key for the command, and $_, which a call's last argument restores.
__probe_before() {
  # Our other traps set this one off too.
  [[ ${BASH_SOURCE[1]-} != "${BASH_SOURCE[0]%.bash}"* ]] || { __probe_runs[$2]=1000000 && return; }
  # Before 5.1, the DEBUG trap would change $BASH_COMMAND in the script's own traps.
  [[ ! ${__probe[before_5_1]} || " $BASH_COMMAND" != *[\ \\]trap\ * ]] || __probe[left]=-1
  __probe_runs[$2]=$((${__probe_runs[$2]-0} + 1))
  if [[ ${__probe[undo]} ]]; then
    builtin eval "${__probe[undo]}"
    __probe[undo]=''
  fi
  if [[ ${__probe[left]} -lt 0 ]]; then
    [[ ${__probe[conflicts_loaded]-} ]] || builtin . "${BASH_SOURCE[0]%/*}/diagnose-conflicts.bash"
    # shellcheck source=lib/diagnose-long-run.bash
    builtin . "${BASH_SOURCE[0]%/*}/diagnose-long-run.bash"
    if [[ ${__probe[no_error_trap]-} ]]; then __probe_stop_tracing; else __probe_drop_debug_trap; fi
    return 0
  fi
  [[ ${__probe_seen[-1]} == "${BASH_LINENO[0]} ${BASH_COMMAND:0:300}" ]] ||
    __probe_seen+=("${BASH_LINENO[0]} ${BASH_COMMAND:0:300}")
  # A subshell's counts die with it, so a loop around one would report without end.
  if [[ ${BASH_SOURCE[1]-} != "${PROBE_LIB-}" && ($BASH_SUBSHELL == 0 || $BASH_COMMAND == exit*) ]]; then
    __probe_report run "$1" "$((__probe[limit] - ${__probe_runs[$2]}))" "$BASH_COMMAND" 2
  fi
  case $BASH_COMMAND in
    *trap* | *set\ * | *shopt* | *\$-* | *\$\{-* | *SHELLOPTS* | *BASH_XTRACEFD* | *"${__probe[fd]}"[\<\>]*)
      # shellcheck source=lib/diagnose-conflicts.bash
      [[ ${__probe[conflicts_loaded]-} ]] || builtin . "${BASH_SOURCE[0]%/*}/diagnose-conflicts.bash"
      __probe_avoid_conflict " ${BASH_COMMAND:0:500} "
      ;;
  esac
  return 0
}

# The ERR trap, for a command's first three failures and any under `set -e`.
# Its arguments are $?, a key for the command, each of PIPESTATUS, and $_.
__probe_failed() {
  # The shell library's `try` and `retry` expect failures.
  [[ ! ${__probe_trying-} ]] || return 0
  if [[ ! ${__probe[failure_loaded]-} ]]; then
    # `set -a` would export the functions.
    local __probe_options=$-
    builtin set +a
    # shellcheck source=lib/diagnose-failure.bash
    builtin . "${BASH_SOURCE[0]%/*}/diagnose-failure.bash" || builtin :
    [[ $__probe_options != *a* ]] || builtin set -a
  fi
  [[ ! ${__probe[failure_loaded]-} ]] || __probe_report_failure "$@"
}

# Without its stderr, none of this shows under `#!/bin/bash -x`.
{
  [[ ${PROBE_DIAGNOSE-} && ! ${BASH_EXECUTION_STRING+set} ]] || return 0
  [[ $- != *v* && ! ${BASH_XTRACEFD-} && ${BASH_VERSINFO[0]}${BASH_VERSINFO[1]} -ge 44 ]] || return 0

  # `lent` has the options that are on only for our sake. A command is reported its first `limit` times.
  # `left` counts down the commands that we watch at all. `calls` is how deep the ERR trap is when it reports.
  declare -A __probe=([fd]=$PROBE_CHANNEL_FD [limit]=32 [left]=5000 [lent]='' [undo]='' [first]=$_ [script]=$0
    [before_5_1]='' [calls]=3)
  if [[ ${BASH_VERSINFO[0]}${BASH_VERSINFO[1]} -lt 52 ]]; then
    # shellcheck source=lib/diagnose-old-bash.bash
    builtin . "${BASH_SOURCE[0]%/*}/diagnose-old-bash.bash"
    __probe_find_script
    [[ ${BASH_VERSINFO[0]}${BASH_VERSINFO[1]} == 51 ]] || __probe+=([before_5_1]=yes [calls]=4)
  fi
  # Only a script that the probe names is watched, not whatever else happens to be written in bash.
  [[ $PROBE_DIAGNOSE == *"${__probe[script]##*/}"* ]] || { : "${__probe[first]}" && return 0; }
  declare -A __probe_runs=() __probe_failures=()
  declare -a __probe_seen=('')

  # shellcheck disable=SC2016 # The traps expand these.
  __probe[before]='case $((--__probe[left] < 0 || ${__probe_runs[$LINENO$BASH_COMMAND]-0} < ${__probe[limit]})) in 1) __probe_before "$?" "$LINENO$BASH_COMMAND" "$_"; esac'

  builtin printf '\0%s' script "${__probe[script]//$'\n'/$'\36'}" "${PWD//$'\n'/$'\36'}" "${PROBE_DIAGNOSE_PART-}" $'\n' \
    1>&"${__probe[fd]}" || return 0
  unset BASH_ENV PROBE_DIAGNOSE PROBE_DIAGNOSE_PART
  [[ $- == *E* ]] || __probe[lent]+=E
  [[ $- == *T* ]] || __probe[lent]+=T
  [[ $- != *x* ]] || __probe[before]="{ ${__probe[before]}; } 2>/dev/null"
  set -ET
  if [[ ${__probe[before_5_1]} ]]; then
    __probe_set_old_error_trap
  else
    trap '{ case ${-//[!e]}${__probe_failures[$LINENO$BASH_COMMAND]-} in xxx) ;; *) __probe_failed "$?" "$LINENO$BASH_COMMAND" "${PIPESTATUS[@]}" "$_"; esac; } 2>/dev/null' ERR
  fi
  # The call's argument restores $_. A command after the trap was set would fire it.
  # shellcheck disable=SC2064
  __probe_start() { trap "${__probe[before]}" DEBUG; }
  __probe_start "${__probe[first]}"
} 2>/dev/null
