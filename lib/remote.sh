# shellcheck shell=sh
# Supervises one attempt on a remote host. The agent sends it to `sh` on stdin, followed by its own pa_prepare,
# pa_start and a call of pa_main, and then holds stdin open: its end means a timeout, a stop or a lost connection.
#
#   stdout   a line of $pa_mark and the folder, then the program's output
#   stderr   "begin", the program's, "side", the side channel, and how it ended; each word on a line after $pa_mark
#
# Descriptor 3 is the connection's stdin and 4 its stderr. What this shell itself would say is thrown away.

# Reports that the program cannot start. Takes a reason and a detail.
pa_refuse() {
  pa_ending="refused $1 ${2-}"
  pa_report
}

pa_report() {
  trap '' PIPE
  printf '\n%s side\n' "$pa_mark" >&4
  if [ -s "$pa_dir/side" ] && [ "$pa_dir" ]; then
    # The folder goes first, since a write to a dead connection may wait for a long time.
    { pa_remove && dd bs=65536 count="$pa_side_blocks" >&4; } <"$pa_dir/side"
  else
    pa_remove
  fi
  printf '\n%s %s\n' "$pa_mark" "$pa_ending" >&4
  exit 0
}

pa_remove() {
  [ ! "$pa_dir" ] || rm -rf "$pa_dir" || { chmod -R u+rwx "$pa_dir" && rm -rf "$pa_dir"; } || :
}

pa_make_folder() {
  for pa_parent in "${TMPDIR:-/tmp}" /var/tmp /dev/shm "$HOME"; do
    mkdir -m 700 "$pa_parent/probe-agent-$pa_mark" || continue
    pa_dir=$pa_parent/probe-agent-$pa_mark
    mkdir "$pa_dir/bin" "$pa_dir/lib" "$pa_dir/data" "$pa_dir/state" "$pa_dir/tmp" && return
    pa_remove
  done
  pa_refuse no_room
}

# Signals the program and its descendants, and fails if there are none. One that has left the process group still
# has the mark in its environment.
pa_signal() {
  pa_found=1
  if kill -s "$1" -- "-$pa_program" || kill -s "$1" "$pa_program"; then
    pa_found=0
    # A second TERM would cut short what the first has set off.
    [ "$1" != TERM ] || pa_spare=$pa_program
  fi
  # shellcheck disable=SC2013 # These names hold no space.
  for pa_file in $(grep -l "PROBE_REMOTE_MARK=$pa_mark" /proc/[0-9]*/environ); do
    pa_file=${pa_file%/environ}
    pa_found=0
    [ "$1" != TERM ] || ! pa_is_spared "$pa_file" || continue
    kill -s "$1" "${pa_file#/proc/}"
  done
  return "$pa_found"
}

pa_is_spared() {
  read -r pa_stat <"$1/stat"
  # shellcheck disable=SC2086 # The fields after the name are the state, the parent and the group.
  set -- "${1#/proc/}" ${pa_stat##*) }
  [ "$1" = "$pa_spare" ] || [ "${4-}" = "$pa_spare" ]
}

pa_pause() {
  sleep 0.05 || sleep 1
}

# Gives what the program left in the background time to finish. Adds the names of those that do not to the ending,
# each after a slash, and fails if there are none.
pa_wait_for_background() {
  sleep "$pa_kill_after" >/dev/null &
  pa_grace=$!
  while pa_list_background && kill -s 0 "$pa_grace"; do pa_pause; done
  kill -s KILL "$pa_grace"
  wait "$pa_grace"
  pa_ending="$pa_ending $pa_names"
  [ "$pa_names" ]
}

pa_list_background() {
  pa_names=''
  # shellcheck disable=SC2013 # These names hold no space.
  for pa_file in $(grep -l "PROBE_REMOTE_MARK=$pa_mark" /proc/[0-9]*/environ); do
    read -r pa_name <"${pa_file%/environ}/comm" && pa_names=$pa_names/$pa_name
  done
  [ "$pa_names" ] || ! pa_signal 0 || pa_names='/a process'
  [ "$pa_names" ]
}

# Takes how it ended, and the seconds between TERM and KILL.
pa_finish() {
  trap '' USR1 HUP
  pa_ending=$1
  # If the stop came at once, the listener is the last background process, and its pid is not saved yet.
  pa_listener=${pa_listener:-$!}
  kill -s USR2 "$pa_timer" "$pa_listener"
  if pa_signal 0 && { [ "$1" = stopped ] || pa_wait_for_background; } && pa_signal TERM; then
    sleep "$2" >/dev/null &
    pa_grace=$!
    while pa_signal CONT && kill -s 0 "$pa_grace"; do pa_pause; done
    kill -s KILL "$pa_grace"
    wait "$pa_grace"
    for _ in 1 2 3 4 5; do
      pa_signal KILL || break
      pa_pause
    done
  fi
  wait "$pa_listener" "$pa_timer"
  pa_report
}

# Takes a random mark; the seconds until this side gives up by itself, and between TERM and KILL; and the side
# channel's limit in blocks of 64 KiB.
pa_main() {
  pa_mark=$1 pa_kill_after=$3 pa_side_blocks=$4 pa_dir='' pa_program='' pa_listener='' pa_timer='' pa_spare=none
  exec 3<&0 4>&2 </dev/null 2>/dev/null
  # Without setsid the program shares our process group, and may well end with `kill 0`.
  trap : TERM PIPE
  pa_prepare
  printf '\n%s %s\n' "$pa_mark" "$pa_dir"
  printf '\n%s begin\n' "$pa_mark" >&4
  # shellcheck disable=SC2034 # pa_start uses it.
  if command -v setsid >/dev/null; then pa_setsid=setsid; else pa_setsid=''; fi
  (
    export PROBE_REMOTE_MARK="$pa_mark"
    pa_start
  ) 2>&4 3<&- 4>&- &
  pa_program=$!
  trap '' TERM
  trap 'pa_finish stopped "$pa_kill_after"' USR1 HUP
  exec >/dev/null
  # A connection that dies silently never ends stdin.
  {
    trap '[ $! = "$pa_program" ] || kill -s KILL $!; wait; exit' USR2
    sleep "$2" &
    wait $! && kill -s USR1 $$
  } 3<&- 4>&- &
  pa_timer=$!
  { read -r _ <&3 || kill -s USR1 $$; } 4>&- &
  pa_listener=$!
  wait "$pa_program"
  pa_finish "exited $?" 1
}
