# shellcheck shell=bash
# Bash completion for banyan. It reads `banyan --help`, so it knows whatever the program does.

# The first column of the indented lines of a help text.
_banyan_rows() {
    "$program" "$@" --help 2>/dev/null | sed -n 's/^  \(-., \)\?\([^ ]\+\( [^ ]\+\)*\)  .*/\2/p'
}

# _banyan_names volume|peer
_banyan_names() {
    "$program" ${data:+--data "$data"} "$1" list 2>/dev/null |
        awk 'NR == 1 && $1 !~ /^[A-Z]+$/ { exit } NR > 1 && $1 ~ /^[A-Za-z0-9_-]+$/ { print $1 }'
}

# The words that may stand for a placeholder such as VOL or all|none.
_banyan_values() {
    case ${1//[][.]/} in
    VOL) _banyan_names volume ;;
    PLACE) _banyan_names volume | sed 's|$|:/|' ;;
    SITE) _banyan_names peer ;;
    *\|*) tr '|' '\n' <<<"$1" ;;
    esac
}

# Sets `words` to those before the cursor that are no options, `data`, and `wanted` to the
# placeholder of an option that still lacks its value.
_banyan_scan() {
    local word option
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $word == = ]]; then
            continue
        elif [[ $wanted ]]; then
            [[ $option == --data ]] && data=${word/#\~/$HOME}
            wanted=
        elif [[ $word == -* ]]; then
            option=$word
            wanted=$(_banyan_rows "${words[@]:0:2}" | awk -v name="$word" '$1 == name { print $2 }')
        else
            words+=("$word")
        fi
    done
}

# The word at the cursor in the synopsis of each command that the words so far begin.
_banyan_next_words() {
    _banyan_rows | awk -v typed="${words[*]}" '
        BEGIN { count = split(typed, words, " ") }
        /^-/ { next }
        {
            for (i = 1; i <= count; i++) {
                if ($i ~ /^[a-z]+$/ && $i != words[i]) next
            }
            print $(count + 1)
        }' | sort -u
}

_banyan() {
    local program=${1/#\~/$HOME} current=${COMP_WORDS[COMP_CWORD]#=} words=() data='' wanted='' choices
    _banyan_scan
    if [[ ! $wanted && $current == -* ]]; then
        choices=$(_banyan_rows "${words[@]:0:2}" | awk '/^-/ { print $1 }')
    else
        wanted=${wanted:-$(_banyan_next_words)}
        choices=$(_banyan_values "$wanted")
        [[ ! $choices && $wanted == [[:lower:]]* ]] && choices=$wanted
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
    case $wanted in
    *PLACE*) compopt -o nospace 2>/dev/null ;;
    *DIR* | FILE | SOURCE) compopt -o default 2>/dev/null ;;
    esac
    return 0
}

complete -F _banyan banyan
