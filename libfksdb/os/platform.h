/* Which system calls this folder may use. Everything that is Linux's own has a fallback in plain
 * POSIX.1-2008, and -DFKSDB_PORTABLE selects those on Linux too. */
#ifndef FKSDB_OS_PLATFORM_H
#define FKSDB_OS_PLATFORM_H

#if defined(__linux__) && !defined(FKSDB_PORTABLE)
#define FKSDB_LINUX 1
#else
#define FKSDB_LINUX 0
#endif

/* The C library does not declare its newer calls if it is old, or if one of its headers came before
 * the amalgamation. The kernel is then asked directly. */
#if FKSDB_LINUX
#include <features.h>
#endif
#if FKSDB_LINUX && defined(__GLIBC__)
#if defined(__USE_GNU) && __GLIBC__ * 100 + __GLIBC_MINOR__ >= 228
#define FKSDB_GNU_CALLS 1
#endif
#elif FKSDB_LINUX && defined(_GNU_SOURCE)
#define FKSDB_GNU_CALLS 1
#endif
#ifndef FKSDB_GNU_CALLS
#define FKSDB_GNU_CALLS 0
#endif

#endif
