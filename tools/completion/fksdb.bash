# Bash completion for the fksdb commands, each of which lists its own flags.
# shellcheck shell=bash

# Where this offers nothing, readline offers file names, and quotes them properly.
_fksdb() {
    local word=${2#=} flag=$3 name properties property value='' names=() choices=()

    # Bash splits --flag=value into three words.
    if [[ $flag == = ]]; then
        flag=${COMP_WORDS[COMP_CWORD - 2]}
    fi

    # The path is not expanded yet, so one such as ~/bin/fksdb-get is looked up by its name.
    while read -r name properties; do
        names+=("$name")
        [[ $flag == "$name" || ($flag == -? && " $properties " == *" letter=${flag#-} "*) ]] ||
            continue
        [[ $properties != *optional-value* || $2 == = || $3 == = ]] || continue
        for property in $properties; do
            case $property in
            value=*) value=${property#*=} ;;
            choice=*) choices+=("${property#*=}") ;;
            esac
        done
    done < <({ "$1" --list-flags || "${1##*/}" --list-flags; } 2>/dev/null)

    case $value in
    '') [[ $word != -* ]] || choices=("${names[@]}") ;;
    FILE) ;;
    DIR) compopt +o default -o dirnames 2>/dev/null ;;
    ENCODING) choices=(utf-8 utf-16le utf-16be windows-1252 iso-8859-1 bytes) ;;
    *) compopt +o default 2>/dev/null ;;
    esac
    for name in "${choices[@]}"; do
        if [[ $name == "$word"* ]]; then
            COMPREPLY+=("$name")
        fi
    done
}

complete -o default -F _fksdb fksdb-build fksdb-get fksdb-dump fksdb-diff fksdb-check \
    fksdb-stat fksdb-dask
