/* What makes a file a patch: the names and the text of its metadata. */
#ifndef FKSDB_FORMAT_PATCH_H
#define FKSDB_FORMAT_PATCH_H

/* Before the name of an entry that the patch sets or removes. */
#define FKSDB_PATCH_SET_PREFIX "fksdb.patch.set."
#define FKSDB_PATCH_REMOVE_PREFIX "fksdb.patch.remove."

/* The value of fksdb.patch is its version and two digests, with spaces between. */
#define FKSDB_PATCH_VERSION "1 "
enum { FKSDB_PATCH_BEFORE = 2, FKSDB_PATCH_AFTER = 35, FKSDB_PATCH_TEXT_SIZE = 67 };

#endif
