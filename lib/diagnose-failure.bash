# shellcheck shell=bash disable=SC2154 # diagnose.bash declares the arrays.
# diagnose.bash reads this file when a command first fails, so that bash need not parse it for a script that succeeds.

__probe[failure_loaded]=yes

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

# Takes the arguments of __probe_failed.
__probe_report_failure() {
  [[ ${__probe_failures[$2]-} == xxx ]] || __probe_failures[$2]+=x
  # Each command is reported once more, so the agent can tell that the script went on.
  __probe[limit]=$((__probe[limit] + 1))
  local IFS=' ' __probe_part=''
  # The caller in diagnose-old-bash.bash sets __probe_command.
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
