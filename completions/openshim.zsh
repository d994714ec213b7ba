#compdef openshim
# The candidates come from `openshim complete`.

local -a answer whole open
local launcher=${(Q)words[1]}
answer=(${(f)"$(${launcher/#\~\//$HOME/} complete "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})

case $answer[1] in
files)
    compset -P '--[^=]#='
    _files
    ;;
program\ *)
    local -i before=$((${answer[1]#program } + 1))
    shift before words
    ((CURRENT -= before))
    _normal
    ;;
*)
    whole=(${${answer[2,-1]//:/\\:}/$'\t'/:})
    open=(${(M)whole:#[^:]#=(|:*)})
    whole=(${whole:|open})
    _describe 'argument' whole -- open -S ''
    ;;
esac
