# Completion for tap485, which itself knows what can follow the words so far.
function __tap485_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -e words[1]
    for word in (tap485 --complete $words "$current" 2>/dev/null)
        if test "$word" = :files
            __fish_complete_path "$current"
        else
            printf '%s\n' $word
        end
    end
end
complete -c tap485 -f -a '(__tap485_complete)'
