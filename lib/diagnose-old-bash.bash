# shellcheck shell=bash disable=SC2154 # diagnose.bash declares __probe.
# diagnose.bash reads this file on bash 5.1 and older.

# These versions set $0 only after they have read BASH_ENV, so the script is looked up in bash's own arguments.
__probe_find_script() {
  local __probe_words __probe_index
  [[ -r /proc/$$/cmdline ]] && builtin mapfile -d '' __probe_words <"/proc/$$/cmdline" || return 0
  for ((__probe_index = 1; __probe_index < ${#__probe_words[@]}; __probe_index++)); do
    case ${__probe_words[__probe_index]} in
      --rcfile | --init-file | [-+][oO] | [-+][!-]*[oO]) __probe_index=$((__probe_index + 1)) ;;
      [-+]*) ;;
      *)
        __probe[script]=${__probe_words[__probe_index]}
        return 0
        ;;
    esac
  done
}

# The ERR trap of bash 4.4 and 5.0. There, once the DEBUG trap has fired inside another trap, that trap's own
# commands replace $BASH_COMMAND. So this call is the trap's first command, and takes it from its arguments: they are
# $?, $LINENO, $BASH_COMMAND, each of PIPESTATUS, and $_.
__probe_failed_before_5_1() {
  local __probe_command=$3
  # As a failure travels up through calls, bash still names the last command of this function.
  [[ $3 != *__probe_end_of_trap* ]] || __probe_command=${__probe[failed]-}
  [[ ${-//[!e]/}${__probe_failures[$2$__probe_command]-} == xxx ]] || __probe_failed "$1" "$2$__probe_command" "${@:4}"
  : __probe_end_of_trap
}

# Whether the script may set a trap that ours for ERR would disturb. Bash runs an ERR trap for each call that began
# with one set, and on 4.4 and 5.0 there is no DEBUG trap left by then to make up for that.
__probe_may_conflict() {
  [[ -f ${__probe[script]} && -r ${__probe[script]} ]] || return 0
  local __probe_lines __probe_line
  builtin mapfile -t __probe_lines <"${__probe[script]}"
  for __probe_line in "${__probe_lines[@]}"; do
    case " $__probe_line " in
      *trap\ *[Ee][Rr][Rr]* | *[\ \'\"]ERR[!A-Z_]* | *trap\ *RETURN* | *trap\ *DEBUG*) return 0 ;;
      *trap\ *\ EXIT[\ \;]* | *\$PROBE_LIB*) ;;
      *trap\ * | *[[:space:]\;\&\|]source\ * | *[[:space:]\;\&\|].\ *) return 0 ;;
    esac
  done
  return 1
}

__probe_set_old_error_trap() {
  if __probe_may_conflict; then
    __probe[no_error_trap]=yes
  else
    trap '{ __probe_failed_before_5_1 "$?" "$LINENO" "$BASH_COMMAND" "${PIPESTATUS[@]}" "$_"; } 2>/dev/null' ERR
  fi
}
