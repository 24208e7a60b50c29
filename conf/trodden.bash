# shellcheck shell=bash
# Completion for trodden. Commands and options are read from its help, so they cannot fall behind.

_trodden() {
    local program=$1 word=$2 previous=$3 choices
    if ((COMP_CWORD == 1)); then
        choices=$("$program" --help | sed -n 's/^  \([a-z]\+\) .*/\1/p')
    else
        case $previous in
        --language | -l) choices="xpath xquery rpe jsonpath" ;;
        --using) choices="auto scan signature partition apex dk fb value column words" ;;
        --technique | -t) choices="label parent path depth skeleton ak fb" ;;
        --input) choices="xml json jsonl" ;;
        --format) [[ ${COMP_WORDS[1]} == load ]] && choices="xml json jsonl" || choices="text csv jsonl" ;;
        *)
            [[ $word == -* ]] || return 0
            choices=$("$program" help "${COMP_WORDS[1]}" 2>/dev/null |
                sed -n 's/^  \(-., \|    \)\(--[a-z-]*\).*/\2/p')
            ;;
        esac
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _trodden trodden
