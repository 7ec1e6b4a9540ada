/* Invariants that test builds check. No input can break one, and a release build leaves them out.
 */
#ifndef FKSDB_COMMON_ASSERT_H
#define FKSDB_COMMON_ASSERT_H

#if defined(FKSDB_ASSERTIONS) || defined(__clang_analyzer__)
#include <assert.h>
#define FKSDB_ASSERT(condition) assert(condition)
#else
#define FKSDB_ASSERT(condition) ((void)0)
#endif

#endif
