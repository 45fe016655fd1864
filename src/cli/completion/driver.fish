# Reads the line: the command, how many operands it has, and the flags that say where the streams are.
function __shardcat_scan
    set -g __shardcat_command
    set -g __shardcat_operands 0
    set -g __shardcat_forwarded
    set -l pending
    for word in (commandline -opc)[2..-1]
        if set -q pending[1]
            contains -- $pending $__shardcat_connection
            and set -a __shardcat_forwarded $pending (string replace -r -- '^~/' $HOME/ $word)
            set pending
        else if test "$word" = --
            set __shardcat_command --
            return
        else if contains -- $word (__shardcat_values $__shardcat_command)
            set pending $word
        else if string match -q -- '-*' $word
            contains -- (string split -m 1 -- = $word)[1] $__shardcat_connection
            and set -a __shardcat_forwarded $word
        else if test $__shardcat_operands -eq 0; and contains -- $word (__shardcat_children $__shardcat_command)
            set -a __shardcat_command $word
        else
            set __shardcat_operands (math $__shardcat_operands + 1)
        end
    end
end

# Whether the line has this command and, if a comparison such as `-eq 0` follows, that many operands.
function __shardcat_at
    set -l line (commandline -pc | string collect)
    if test "$line" != "$__shardcat_line"
        set -g __shardcat_line $line
        __shardcat_scan
    end
    test "$__shardcat_command" = "$argv[1]"; or return 1
    not set -q argv[2]; or test $__shardcat_operands $argv[2..3]
end

function __shardcat_streams
    shardcat completion streams $__shardcat_forwarded </dev/null 2>/dev/null
end

function __shardcat_inner_command
    set -l words (commandline -opc)
    set -e words[1..(contains -i -- -- $words)]
    complete -C (string join -- ' ' (string escape -- $words) (commandline -ct | string collect -a) | string collect -a)
end

complete -c shardcat -e
complete -c shardcat -f
complete -c shardcat -n '__shardcat_at --' -a '(__shardcat_inner_command)'
