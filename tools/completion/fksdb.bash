# Bash completion for the fksdb commands.
# shellcheck shell=bash

# A flag that ends in "=" takes a value.
_fksdb_flags() {
    local build='--output= --format= --key= --value= --header --separator= --encoding=
        --duplicates= --delete= --compress --memory= --tmpdir= --threads= --no-sync --shards=
        --inputs-from= --quiet --fixed --meta= --key-columns= --value-columns= --value-json
        --records= --comment=' types='--key-type= --value-type='
    case $1 in
    fksdb-build) echo "$build $types --shard= --assemble --force --preflight --tempfail
        --columns-file=" ;;
    fksdb-dask) echo "$build $types --scheduler= --jobs= --scratch= --builder=" ;;
    fksdb-get) echo "$types --raw --keys= --match= --default= --comment= --encoding= --format=
        --quiet --only-shards=" ;;
    fksdb-dump) echo "$types --format= --prefix= --from= --to= --skip= --limit= --salvage
        --only-shards=" ;;
    fksdb-check) echo '--quick --json' ;;
    fksdb-stat) echo '--json --only-shards=' ;;
    esac
    echo '--help --version'
}

# Where this offers nothing, readline offers file names, and quotes them properly.
_fksdb() {
    local program=${1##*/} word=$2 flag=$3 flags choices
    flags=$(_fksdb_flags "$program")

    # Bash splits --flag=value into three words.
    if [[ $flag == = ]]; then
        flag=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    word=${word#=}

    case $program:$flag in
    fksdb-get:--format | fksdb-dump:--format) choices='tsv keys jsonl cdb' ;;
    *:--format) choices='tsv keys csv jsonl json map cdb' ;;
    *:--duplicates) choices='error first last all' ;;
    *:--match) choices='exact prefix floor' ;;
    *:--key-type | *:--value-type) choices='text hex u32 u64' ;;
    *:--encoding) choices='utf-8 utf-16le utf-16be windows-1252 iso-8859-1 bytes' ;;
    *:-o | *:--output | *:--delete | *:--keys | *:--inputs-from | *:--builder) return ;;
    *:--columns-file) return ;;
    *:--tmpdir | *:--scratch)
        compopt +o default -o dirnames 2>/dev/null
        return 0
        ;;
    *)
        if [[ $flag == --?* && $flags == *"$flag="* ]]; then
            compopt +o default 2>/dev/null
            return 0
        fi
        [[ $word == -* ]] || return 0
        choices=${flags//=/}
        ;;
    esac
    for flag in $choices; do
        if [[ $flag == "$word"* ]]; then
            COMPREPLY+=("$flag")
        fi
    done
}

complete -o default -F _fksdb fksdb-build fksdb-get fksdb-dump fksdb-check fksdb-stat fksdb-dask
