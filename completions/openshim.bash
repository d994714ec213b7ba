# bash completion for openshim. The candidates come from `openshim complete`.

_openshim() {
    local line=${COMP_LINE:0:COMP_POINT} words=() starts=() i kind at candidate
    # bash also splits at = and :, so join again what no blank separates.
    for ((i = 0; i <= COMP_CWORD; i++)); do
        if ((i == 0)) || [[ $line == [[:blank:]]* ]]; then
            line=${line#"${line%%[![:blank:]]*}"}
            words+=('')
            starts+=("$i")
        fi
        words[-1]+=${line:0:${#COMP_WORDS[i]}}
        line=${line:${#COMP_WORDS[i]}}
    done

    COMPREPLY=()
    {
        read -r kind at
        while IFS=$'\t' read -r candidate _; do
            COMPREPLY+=("${candidate#"${words[-1]%"$2"}"}")
        done
    } < <("${1/#\~\//$HOME/}" complete "${words[@]:1}" 2>/dev/null)

    case $kind in
    files)
        compopt -o default
        ;;
    program)
        if declare -F _command_offset >/dev/null; then
            _command_offset "${starts[at + 1]}"
        else
            compopt -o default
            ((at + 2 < ${#words[@]})) || mapfile -t COMPREPLY < <(compgen -c -- "$2")
        fi
        ;;
    *)
        [[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace
        ;;
    esac
}

complete -F _openshim openshim
