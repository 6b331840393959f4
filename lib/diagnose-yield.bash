# shellcheck shell=bash disable=SC2154 # diagnose.bash declares __probe.
# diagnose.bash reads this file just before a command that may notice its traps or options, and so gets out of the
# way. It is apart because most commands never need it, and bash would have to parse it for every script.

__probe[yields]=yes

# Turns off for good those of the options E and T in $1 that the script has not asked for.
__probe_give_back() {
  builtin set -- "${__probe[lent]//[!$1]/}"
  [[ ! $1 ]] || builtin set "+$1"
  __probe[lent]=${__probe[lent]//[$1.]/}
}

__probe_tell() {
  [[ $BASH_SUBSHELL != 0 ]] || builtin printf '\0%s' "$1" $'\n' 2>/dev/null 1>&"${__probe[fd]}" || builtin :
}

__probe_retire() {
  __probe_tell blind
  [[ ${__probe[own_error_trap]-} ]] || builtin trap - ERR
  builtin trap - DEBUG
  __probe_give_back ET
}

# Takes the command, with a space at both ends.
__probe_yield() {
  builtin set -- "${1//[\'\"]/ }"
  builtin set -- "${1/#' builtin '/ }"
  case $1 in
    # The script lists the traps, echoes or redirects what bash reads, or takes our descriptor.
    ' trap ' | ' trap -p ' | *'(trap)'* | *'trap -p)'* | ' trap -p >'* | *'trap -p '*ERR* | *'trap -p '*DEBUG* | \
      ' set '*' verbose '* | *BASH_XTRACEFD=* | *[\ ]"${__probe[fd]}"[\<\>]*)
      __probe_retire
      ;;
    *'trap -p'*) ;;
    ' trap '*)
      case $1 in
        *' '[Dd][Ee][Bb][Uu][Gg]' '*) __probe_retire ;;
        *' '[Rr][Ee][Tt][Uu][Rr][Nn]' ' | *' RETURN '*)
          if [[ ${__probe[lent]} == *T* || $- != *T* ]]; then __probe_give_back ET; else __probe_retire; fi
          ;;
        # A variable in the last place may name any trap.
        *) [[ ${BASH_COMMAND##* } != *\$* ]] || __probe_give_back ET ;;
      esac
      if [[ $1 == *' '[Ee][Rr][Rr]' '* ]]; then
        __probe[own_error_trap]=yes
        __probe_tell own_error_trap
        __probe_give_back E
      fi
      ;;
    ' export '*SHELLOPTS* | ' declare -x '*SHELLOPTS*) __probe_give_back ET ;;
    # The script reads the options: they are off until its next command.
    *\$-* | *\$\{-* | *SHELLOPTS* | *'set '[-+]o[\)]* | ' set '[-+]'o ')
      __probe[paused]=${__probe[lent]}
      [[ ! ${__probe[lent]} ]] || builtin set "+${__probe[lent]}"
      ;;
    ' set -- '*) ;;
    ' set '* | ' shopt '*)
      [[ $1 != *' '[-+]*([a-zA-Z])E* && $1 != *errtrace* && $1 != *extdebug* ]] || __probe[lent]=${__probe[lent]/E/}
      [[ $1 != *' '[-+]*([a-zA-Z])T* && $1 != *functrace* && $1 != *extdebug* ]] || __probe[lent]=${__probe[lent]/T/}
      if [[ $1 == *' -'*([a-zA-Z])v* ]]; then
        __probe_retire
      elif [[ $1 == *@(\ -*([a-zA-Z])x|xtrace|\$)* && ${__probe[before]} != '{'* ]]; then
        __probe[before]="{ ${__probe[before]}; } 2>/dev/null"
        # shellcheck disable=SC2064
        builtin trap "${__probe[before]}" DEBUG
      fi
      ;;
  esac
}
