#compdef tap485
# Completion for tap485, which itself knows what can follow the words so far.
local -a offers
offers=(${(f)"$($words[1] --complete "${(@)words[2,CURRENT]}" 2>/dev/null)"})
(( ${offers[(Ie):files]} )) && _files
compadd -- ${offers:#:files}
