# shellcheck shell=bash disable=SC2064,SC2154 # The traps' text is in __probe, which diagnose.bash declares.
# diagnose.bash reads this file just before a command that may conflict with its traps or options, to remove them.
# It is a separate file because many scripts never need it, and bash would have to parse it for each one.

__probe[conflicts_loaded]=yes

# Turns off for good those of the options E and T in $1 that the script has not asked for.
__probe_restore_options() {
  builtin set -- "${__probe[lent]//[!$1]/}"
  [[ ! $1 ]] || builtin set "+$1"
  __probe[lent]=${__probe[lent]//[$1.]/}
}

__probe_send_flag() {
  [[ $BASH_SUBSHELL != 0 ]] || builtin printf '\0%s' "$1" $'\n' 2>/dev/null 1>&"${__probe[fd]}" || builtin :
}

# Without functrace, bash puts back a DEBUG trap that a function has removed.
__probe_stop_watching() {
  if [[ $- == *T* ]]; then builtin trap - DEBUG; else builtin trap '' DEBUG; fi
}

__probe_stop_tracing() {
  __probe_send_flag blind
  __probe_forget_calls
  [[ ${__probe[own_error_trap]-} ]] || builtin trap - ERR
  __probe_stop_watching
  __probe_restore_options ET
}

# Bash runs an ERR trap only for a command that began with one set. The calls that are open when the script sets its
# own began with ours, so as each returns, the script's trap is put aside until the next command.
# Takes the command that sets that trap, which no function can see for itself, and $_.
__probe_returning() {
  __probe[open_calls]=$((${#FUNCNAME[@]} - 2))
  [[ ${__probe[open_calls]} -gt 1 ]] || __probe_forget_calls
  [[ $1 ]] || return 0
  __probe[undo]=${__probe[undo]:-builtin $1}
  __probe[limit]=$((__probe[limit] + 1))
  builtin trap '{ case x in esac; } 2>/dev/null' ERR
}

__probe_forget_calls() {
  [[ ! ${__probe[open_calls]-} ]] || builtin trap - RETURN
  __probe[open_calls]=''
}

# Takes the end of a `trap` command, which names the signals.
__probe_before_trap() {
  # A quoted signal cannot be told from the trap's text, which then counts as well.
  if [[ $1 == *[\'\"] ]]; then builtin set -- "${1//[\'\"]/ }"; else builtin set -- "${1##*[\'\"]}"; fi
  builtin set -- " ${1^^} "
  if [[ $1 == *' DEBUG '* || ($1 == *' RETURN '* && $- == *T* && ${__probe[lent]} != *T*) ]]; then
    __probe_stop_tracing
  # A variable in the last place may name any trap.
  elif [[ $1 == *' RETURN '* || ${BASH_COMMAND##* } == *\$* ]]; then
    __probe_forget_calls
    __probe_restore_options ET
  fi
  [[ $1 == *' ERR '* && ! ${__probe[own_error_trap]-} ]] || return 0
  __probe[own_error_trap]=yes
  __probe_send_flag own_error_trap
  __probe_restore_options E
  # Three of the calls are ours, and one is the script itself.
  [[ ${#FUNCNAME[@]} -gt 4 && ${__probe[lent]}$- == *T* && $(builtin trap -p RETURN) == '' ]] || return 0
  __probe[open_calls]=$((${#FUNCNAME[@]} - 3))
  builtin trap '{ case $((${#BASH_SOURCE[@]} <= ${__probe[open_calls]:-0})) in 1) __probe_returning "$(builtin trap -p ERR)" "$_"; esac; } 2>/dev/null' RETURN
}

# Takes the start of the command, with a space at both ends.
__probe_avoid_conflict() {
  [[ $1 != ' '@(builtin|command)' '* ]] || builtin set -- " ${1# * }"
  if [[ $1 == *@(set *-*([a-zA-Z])x|set \$|set \"\$|xtrace)* && ${__probe[before]} != '{'* ]]; then
    __probe[before]="{ ${__probe[before]}; } 2>/dev/null"
    builtin trap "${__probe[before]}" DEBUG
  fi
  case $1 in
    # The script lists the traps, echoes or redirects what bash reads, or takes our descriptor.
    ' trap ' | ' trap -p ' | *'(trap)'* | *'trap -p)'* | ' trap -p >'* | *'trap -p '*ERR* | *'trap -p '*DEBUG* | \
      ' set '*' verbose '* | *BASH_XTRACEFD=* | *" ${__probe[fd]}"[\<\>]*)
      __probe_stop_tracing
      ;;
    *'trap -p'*) ;;
    ' trap '* | ' \trap '* | ' '[A-Z]*=*' trap '*) __probe_before_trap "${BASH_COMMAND:${#BASH_COMMAND} > 200 ? -200 : 0}" ;;
    ' export '*SHELLOPTS* | ' declare -x '*SHELLOPTS*) __probe_restore_options ET ;;
    # The script reads the options: they are off until its next command.
    *\$-* | *\$\{-* | *SHELLOPTS* | *'set '[-+]o\)* | ' set '[-+]'o ')
      [[ ${__probe[lent]} ]] || return 0
      builtin set "+${__probe[lent]}"
      __probe[undo]="builtin set -${__probe[lent]}"
      ;;
    ' set -- '*) ;;
    ' set '* | ' shopt '*)
      [[ $1 != *@( [-+]*([a-zA-Z])E|errtrace|extdebug)* ]] || __probe[lent]=${__probe[lent]/E/}
      [[ $1 != *@( [-+]*([a-zA-Z])T|functrace|extdebug)* ]] || __probe[lent]=${__probe[lent]/T/}
      [[ $1 != *' -'*([a-zA-Z])v* ]] || __probe_stop_tracing
      ;;
  esac
}
