# Reads the paths of sources and lines for the preprocessor, and prints one file of C. Each header of
# the project stands where it is first included, and what it declares becomes static.

function copy(path,    line, status, included, is_open) {
    seen[path] = 1
    read = read " " path
    print "\n/* ==== " (path == xxhash ? "xxhash.h" : path) " ==== */"
    while ((status = (getline line < path)) > 0) {
        sub(/format\(printf/, "format(FKSDB_PRINTF", line)
        if (path == xxhash) {
            print line
        } else if (line ~ /^#include "/) {
            included = substr(line, 11, length(line) - 11)
            if (!(included in seen))
                copy(included)
        } else if (line == "#include <xxhash.h>") {
            print "#ifdef FKSDB_OWN_XXHASH\n#include \"xxhash.h\"\n#else"
            copy(xxhash)
            print "#endif /* FKSDB_OWN_XXHASH */"
        } else if (path ~ /\.h$/ && !is_open && line ~ /^[A-Za-z_].*[(;]/ &&
                   line !~ /(^| )(static|typedef|enum|FKSDB_INLINE) |^_Static|^struct [a-z_]*;/) {
            print "FKSDB_INTERNAL " line
        } else {
            print line
        }
        is_open = line ~ /^[a-z_].*[a-z)]$/ # the declaration goes on in the next line
    }
    if (status < 0) {
        print "amalgamate: cannot read " path > "/dev/stderr"
        exit 2
    }
    close(path)
}

BEGIN {
    seen["fksdb.h"] = 1
    print "/* fksdb " version ", as one file. It is generated: change the sources, not this."
    print " *"
    print " * Keep fksdb.h beside it, compile it with -O2, and link with -lzstd -pthread."
    print " *   -DFKSDB_READER_ONLY  leaves out the writer and the checker"
    print " *   -DFKSDB_NO_ZSTD      leaves out compression, and the need for zstd"
    print " *   -DFKSDB_OWN_XXHASH   uses your xxhash.h in place of the copy below, which has its notice"
    print " *   -DFKSDB_PORTABLE     uses only what POSIX has, on Linux too */"
    copy("libfksdb/os/features.h")
    print "#ifndef FKSDB_INTERNAL"
    print "#define FKSDB_INTERNAL __attribute__((unused)) static"
    print "#endif"
    print "#define FKSDB_AMALGAMATION 1"
    print "#define XXH_INLINE_ALL"
    print "#include \"fksdb.h\""
}

/^#/ { print; next }
{ copy($0) }
END { print output ":" read > (output ".d") }
