/* What the commands need of a system beyond POSIX.1-2008. Each has a fallback within it, which
 * -DFKSDB_PORTABLE selects on Linux too. */
#ifndef TOOLS_COMMON_SYSTEM_H
#define TOOLS_COMMON_SYSTEM_H

#include <locale.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>

#ifdef __APPLE__
#include <xlocale.h>
#endif

/* Has freed memory go back to the system, where that can be asked for. */
void system_return_freed_memory(void);

/* True if files can stay mapped without taking addresses that other work needs. */
bool system_has_spare_addresses(void);

/* The width of the terminal on standard error, or 0 if that is not known. */
size_t system_terminal_width(void);

/* A locale that knows the letter cases of Unicode, or NULL. */
locale_t system_unicode_locale(void);

bool system_same_mtime(const struct stat *a, const struct stat *b);

#endif
