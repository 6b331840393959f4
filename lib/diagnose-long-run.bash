# shellcheck shell=bash disable=SC2154 # diagnose.bash declares __probe.
# diagnose.bash reads this file once a script has run thousands of commands. A DEBUG trap makes bash's own loops
# many times slower, so it is removed, and the ERR trap and an EXIT trap report what they can without it.

# An EXIT trap is told the last command but not its line, so that is looked up, and given if there is only one.
__probe_ended() {
  local __probe_lines __probe_line __probe_found=''
  if [[ $BASH_COMMAND != "${__probe[failed]-}" ]]; then
    [[ -f ${BASH_SOURCE[1]-} && -r ${BASH_SOURCE[1]} ]] || return 0
    builtin mapfile -O 1 __probe_lines <"${BASH_SOURCE[1]}"
    for __probe_line in "${!__probe_lines[@]}"; do
      [[ ${__probe_lines[__probe_line]} != *"$BASH_COMMAND"* ]] || __probe_found+=" $__probe_line"
    done
    [[ $__probe_found == ' '+([0-9]) ]] || return 0
    builtin printf '\0%s' run 0 1 0 0 "$BASH_COMMAND" / "${BASH_SOURCE[1]}" "${FUNCNAME[1]}" "${__probe_found# }" $'\n' \
      1>&"${__probe[fd]}" || return 0
  fi
  __probe_send_flag sighted
}

__probe_drop_debug_trap() {
  local __probe_file __probe_text
  # Without the DEBUG trap, conflicts cannot be seen coming, so stop tracing if the source may have one.
  for __probe_file in "${BASH_SOURCE[@]:2}"; do
    __probe_text=' ERR'
    [[ ! -f $__probe_file || ! -r $__probe_file ]] || __probe_text=$(<"$__probe_file")
    if [[ $__probe_text$'\n' == *@([\ \'\"]ERR[!A-Z_]|trap -p|set -v|BASH_XTRACEFD)* ]]; then
      __probe_stop_tracing
      return 0
    fi
  done
  __probe[long_run]=yes
  __probe_send_flag blind
  __probe_forget_calls
  __probe_stop_watching
  __probe_restore_options T
  [[ $BASH_SUBSHELL != 0 || $(builtin trap -p EXIT) ]] || builtin trap '{ __probe_ended; } 2>/dev/null' EXIT
}
