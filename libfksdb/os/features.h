/* The first lines of the amalgamation, which stand in for the flags of the build. */
#if defined(__linux__) && !defined(_FEATURES_H) && !defined(_GNU_SOURCE)
#if !defined(FKSDB_PORTABLE)
#define _GNU_SOURCE
#elif !defined(_XOPEN_SOURCE)
#define _XOPEN_SOURCE 700
#endif
#endif

/* A header of glibc has come first and hidden Linux's own calls. A reader loses only hints with
 * them, but a writer would lose guarantees, so there the fallbacks must be asked for. */
#if defined(__linux__) && defined(__GLIBC__) && !defined(__USE_MISC)
#if !defined(__USE_XOPEN2K8) || !(defined(FKSDB_PORTABLE) || defined(FKSDB_READER_ONLY))
#error                                                                                             \
    "with -std=c11 or _POSIX_C_SOURCE, put fksdb.c before any system header, or add -D_GNU_SOURCE"
#elif !defined(FKSDB_PORTABLE)
#define FKSDB_PORTABLE
#endif
#endif

#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif

#if (defined(_WIN32) || defined(__wasi__)) && !defined(FKSDB_READER_ONLY)
#error "only the reader runs on this system; add -DFKSDB_READER_ONLY"
#endif

#if defined(_WIN32) && !defined(__USE_MINGW_ANSI_STDIO)
#define __USE_MINGW_ANSI_STDIO 1
#endif
#if defined(_WIN32) && !defined(__clang__)
#define FKSDB_PRINTF gnu_printf
#else
#define FKSDB_PRINTF printf
#endif
