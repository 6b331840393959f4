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

# Bash names a pipeline by its last simple command, whichever part failed. Takes the parts' statuses, and sets
# __probe_part to the line and text of the last that failed, unless the commands seen cannot be matched with them.
__probe_find_part() {
  [[ ${#__probe_seen[@]} -gt $# && ${__probe_seen[-1]#* } == "${__probe[failed]:0:300}" ]] || return 0
  local __probe_file=${BASH_SOURCE[__probe[calls]]-}
  local __probe_first=${__probe_seen[-$#]%% *} __probe_last=${__probe_seen[-1]%% *} __probe_source=() __probe_text
  # A loop or group is a part that the DEBUG trap does not see.
  if [[ -f $__probe_file && -r $__probe_file ]]; then
    [[ $__probe_first -le $__probe_last ]] || return 0
    builtin mapfile -s $((__probe_first - 1)) -n $((__probe_last - __probe_first + 2)) __probe_source <"$__probe_file"
    __probe_text=${__probe_source[*]}
    __probe_text=${__probe_text:0:2000}
    case ${__probe_text//[[:space:]\\]/} in
      *[!\|]\|while* | *[!\|]\|until* | *[!\|]\|for* | *[!\|]\|[\{\(]* | *done\|[!\|]* | *\;\}\|[!\|]*) return 0 ;;
    esac
  fi
  while [[ $# -gt 0 ]]; do
    [[ $1 == 0 ]] || __probe_part=${__probe_seen[-$#]}
    builtin shift
  done
}

# The ERR trap, for a command's first three failures and any under `set -e`.
# Its arguments are $?, a key for the command, each of PIPESTATUS, and $_.
__probe_failed() {
  # The shell library's `try` and `retry` expect failures.
  [[ ! ${__probe_trying-} ]] || return 0
  [[ ${__probe_failures[$2]-} == xxx ]] || __probe_failures[$2]+=x
  # Each command is reported once more, so the agent can tell that the script went on.
  __probe[limit]=$((__probe[limit] + 1))
  local IFS=' ' __probe_part=''
  # shellcheck disable=SC2154 # The caller in diagnose-old-bash.bash sets it.
  if [[ ${__probe[before_5_1]} ]]; then __probe[failed]=$__probe_command; else __probe[failed]=$BASH_COMMAND; fi
  [[ $# -le 4 ]] || __probe_find_part "${@:3:$#-3}"
  # Nothing is known of the commands inside a function that ran in a pipeline, so the agent is told that it was one.
  local __probe_name=${__probe_part#* }
  __probe_name=${__probe_name:-${__probe[failed]}}
  __probe_name=${__probe_name#*=\$\(}
  __probe_name=${__probe_name%%[ \)]*}
  if builtin declare -F -- "$__probe_name" >/dev/null; then __probe_name=f; else __probe_name=''; fi
  __probe_report failed "$1" "$__probe_name${*:3:$#-3}:$__probe_part" "${__probe[failed]}" "${__probe[calls]}"
  [[ ! ${__probe[long_run]-} || $- != *e* ]] || __probe_send_flag sighted
}

# Without its stderr, none of this shows under `#!/bin/bash -x`.
{
  [[ ${PROBE_DIAGNOSE-} && ! ${BASH_EXECUTION_STRING+set} ]] || return 0
  [[ $- != *v* && ! ${BASH_XTRACEFD-} && ${BASH_VERSINFO[0]}${BASH_VERSINFO[1]} -ge 44 ]] || return 0

  # `lent` has the options that are on only for our sake. A command is reported its first `limit` times.
  # `left` counts down the commands that we watch at all. `calls` is how deep the ERR trap is when it reports.
  declare -A __probe=([fd]=$PROBE_CHANNEL_FD [limit]=32 [left]=5000 [lent]='' [undo]='' [first]=$_ [script]=$0
    [before_5_1]='' [calls]=2)
  if [[ ${BASH_VERSINFO[0]}${BASH_VERSINFO[1]} -lt 52 ]]; then
    # shellcheck source=lib/diagnose-old-bash.bash
    builtin . "${BASH_SOURCE[0]%/*}/diagnose-old-bash.bash"
    __probe_find_script
    [[ ${BASH_VERSINFO[0]}${BASH_VERSINFO[1]} == 51 ]] || __probe+=([before_5_1]=yes [calls]=3)
  fi
  # Only a script that the probe names is watched, not whatever else happens to be written in bash.
  [[ $PROBE_DIAGNOSE == *"${__probe[script]##*/}"* ]] || { : "${__probe[first]}" && return 0; }
  declare -A __probe_runs=() __probe_failures=()
  declare -a __probe_seen=('')

  # shellcheck disable=SC2016 # The traps expand these.
  __probe[before]='case $((--__probe[left] < 0 || ${__probe_runs[$LINENO$BASH_COMMAND]-0} < ${__probe[limit]})) in 1) __probe_before "$?" "$LINENO$BASH_COMMAND" "$_"; esac'

  builtin printf '\0%s' script "${__probe[script]//$'\n'/$'\36'}" "${PWD//$'\n'/$'\36'}" "${PROBE_DIAGNOSE_PART-}" $'\n' \
    2>/dev/null 1>&"${__probe[fd]}" || return 0
  unset BASH_ENV PROBE_DIAGNOSE PROBE_DIAGNOSE_PART
  [[ $- == *E* ]] || __probe[lent]+=E
  [[ $- == *T* ]] || __probe[lent]+=T
  [[ $- != *x* ]] || __probe[before]="{ ${__probe[before]}; } 2>/dev/null"
  set -ET
  if [[ ${__probe[before_5_1]} ]] && __probe_may_conflict; then
    __probe[no_error_trap]=yes
  elif [[ ${__probe[before_5_1]} ]]; then
    trap '{ __probe_failed_before_5_1 "$?" "$LINENO" "$BASH_COMMAND" "${PIPESTATUS[@]}" "$_"; } 2>/dev/null' ERR
  else
    trap '{ case ${-//[!e]}${__probe_failures[$LINENO$BASH_COMMAND]-} in xxx) ;; *) __probe_failed "$?" "$LINENO$BASH_COMMAND" "${PIPESTATUS[@]}" "$_"; esac; } 2>/dev/null' ERR
  fi
  # shellcheck disable=SC2064
  trap "${__probe[before]}" DEBUG
  : "${__probe[first]}"
} 2>/dev/null
