/* Which system calls this folder may use. Everything that is Linux's own has a fallback in plain
 * POSIX.1-2008, and -DFKSDB_PORTABLE selects those on Linux too. */
#ifndef FKSDB_OS_PLATFORM_H
#define FKSDB_OS_PLATFORM_H

#if defined(__linux__) && !defined(FKSDB_PORTABLE)
#define FKSDB_LINUX 1
#else
#define FKSDB_LINUX 0
#endif

#endif
