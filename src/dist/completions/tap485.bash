# shellcheck shell=bash
# Completion for tap485, which itself knows what can follow the words so far.
_tap485() {
    local word
    COMPREPLY=()
    while read -r word; do
        if [[ $word == :files ]]; then
            compopt -o filenames 2>/dev/null
            mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$2")
        elif [[ $word == "$2"* ]]; then
            COMPREPLY+=("$word")
        fi
    done < <("$1" --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -F _tap485 tap485
