/*
 * fksdb: a constant key/value file with worst-case O(1) lookups.
 *
 * Read these first:
 *
 * - Replace a file by renaming a new one over it, as the writer does. Overwriting or truncating
 *   it in place (cp, a download) raises SIGBUS in every process that has it mapped. So may a
 *   rename by another NFS client. A handle opened with FKSDB_OPEN_COPY is immune.
 * - No call reads out of bounds, whatever a file holds, but fksdb_get does not look at checksums:
 *   on a damaged file it can give a wrong answer. FKSDB_OPEN_VERIFY and FKSDB_CURSOR_VERIFY rule
 *   that out.
 * - Keys and values are bytes, with no terminator and no alignment. A pointer may be NULL where
 *   its size is 0; no other pointer may, unless its function says so.
 * - Start every struct that has a struct_size from its _INIT macro, so that it can grow. Zero is
 *   the default of every other field. Options are copied, and need not outlive the call.
 * - Later releases may add statuses: treat an unknown one as an error.
 * - The library never prints, exits, handles a signal or keeps global state. Its descriptors are
 *   close-on-exec, and never 0, 1 or 2.
 * - After a fork, handles, cursors and followers work in both processes, whatever other threads
 *   were doing with them; only a cursor that was inside a call is lost to the child, which also has
 *   none of the FKSDB_OPEN_LOCK_* locks. A writer that was between calls goes on in both, each with
 *   its own result. One that was inside a call fails in the child with INVALID_ARGUMENT. A child
 *   holds none of its parent's file locks, and closing its copies harms nothing of the parent's.
 */
#ifndef FKSDB_H
#define FKSDB_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Define it as nothing to keep the API out of a shared object that has the library compiled in. */
#ifndef FKSDB_API
#if defined(__GNUC__)
#define FKSDB_API __attribute__((visibility("default")))
#else
#define FKSDB_API
#endif
#endif

#define FKSDB_VERSION "1.2.0"
#define FKSDB_VERSION_NUMBER 10200 /* 10000 * major + 100 * minor + patch */

#define FKSDB_MAX_KEY_SIZE 65535U
#define FKSDB_MAX_VALUE_SIZE 1073741824U
#define FKSDB_MAX_SHARDS 16384U
#define FKSDB_MAX_METADATA_SIZE 1048576U /* of all names and values together */
#define FKSDB_ROUTE_SEED 1U              /* that of every set and shard that this library writes */

/* Every fksdb file starts with these bytes. */
#define FKSDB_MAGIC "\211FKSDB\r\n"
#define FKSDB_MAGIC_SIZE 8U

/* ---- Statuses and errors ---- */

typedef enum {
    FKSDB_OK = 0,
    FKSDB_NOT_FOUND = 1,         /* the key is absent, or a cursor has no more to give */
    FKSDB_OTHER_SHARD = 2,       /* the key belongs to a shard that this handle did not open */
    FKSDB_IO_ERROR = 3,          /* a system call or a read callback failed */
    FKSDB_NO_MEMORY = 4,         /* an allocation failed */
    FKSDB_NOT_FKSDB = 5,         /* some other kind of file */
    FKSDB_UNSUPPORTED = 6,       /* the file needs a newer release of fksdb */
    FKSDB_CORRUPT = 7,           /* the file is damaged, or a shard is missing or the wrong one */
    FKSDB_NEEDS_CURSOR = 8,      /* the file is compressed, remote or has ip keys: use a cursor */
    FKSDB_TOO_LARGE = 9,         /* past a limit of the format, the machine or the options */
    FKSDB_DUPLICATE_KEY = 10,    /* a key was added twice under FKSDB_DUPLICATES_ERROR */
    FKSDB_INVALID_ARGUMENT = 11, /* the caller broke a rule of this header */
    FKSDB_CANCELLED = 12,        /* the progress callback asked to stop */
    FKSDB_UNORDERED = 13,        /* the file has the fixed layout, and so no key order */
    FKSDB_WRONG_SIZE = 14,       /* in the fixed layout, a record differs in size from the first */
    FKSDB_CONFLICT = 15, /* an update's destination was replaced, or a patch is for other records */
    FKSDB_WRONG_TYPE = 16, /* text, bytes or a number are not valid for a type */
    FKSDB_CHANGED = 17     /* a remote file has been replaced since it was opened */
} fksdb_status;

/* The details of a failure. The message is one line that names the file, the place and the
 * cause, with control bytes escaped. Its wording may change between releases. */
typedef struct {
    fksdb_status status;
    int system_error; /* the errno of a failed system call, or 0 */
    char message[1024];
} fksdb_error;

typedef struct {
    const void *data;
    size_t size;
} fksdb_slice;

/* Called now and then during long work, on the thread that asked for it. The stage is a static
 * word such as "indexing", and done is how many of its total bytes are done; both are 0 if
 * that is not known. A stage may repeat, and need not report its end. Return 0 to go on; anything
 * else ends the work with FKSDB_CANCELLED. */
typedef int fksdb_progress_callback(void *context, const char *stage, uint64_t done,
                                    uint64_t total);

/* Called with a warning about work that otherwise succeeds. The message is like an
 * fksdb_error's, and lives until the callback returns. */
typedef void fksdb_warning_callback(void *context, const char *message);

/* Static strings: the library's release, and a description of a status. Thread-safe. */
FKSDB_API const char *fksdb_version(void);
FKSDB_API const char *fksdb_status_message(fksdb_status status);

typedef enum {
    FKSDB_ESCAPE_HEX = 0,   /* every escape is \xNN */
    FKSDB_ESCAPE_LINE = 1,  /* a tab, LF and CR are \t, \n and \r */
    FKSDB_ESCAPE_QUOTED = 2 /* those, and a double quote or backslash gets a backslash before it */
} fksdb_escape_style;

/* Copies any bytes, such as a key, to a string that is safe to print: control characters and all
 * that is not UTF-8 are escaped. Returns its length. The capacity must be at least 8, and
 * 4 * size + 8 always suffices; a string that was cut short ends in "...". Thread-safe. */
FKSDB_API size_t fksdb_escape(char *text, size_t capacity, const void *bytes, size_t size,
                              fksdb_escape_style style);

/* ---- Opening ---- */

/* A file or a shard set. Immutable once open: any number of threads may share it. */
typedef struct fksdb fksdb;

enum {
    FKSDB_OPEN_VERIFY = 1 << 0,         /* verify every checksum first */
    FKSDB_OPEN_COPY = 1 << 1,           /* read the file into private memory; do not map it */
    FKSDB_OPEN_PREFAULT_INDEX = 1 << 2, /* read the index from disk now */
    FKSDB_OPEN_PREFAULT_ALL = 1 << 3,   /* read the whole file from disk now */
    FKSDB_OPEN_LOCK_INDEX = 1 << 4,     /* keep the index in memory; needs RLIMIT_MEMLOCK */
    FKSDB_OPEN_LOCK_ALL = 1 << 5,       /* keep the whole file in memory; likewise */
    FKSDB_OPEN_ONE_PASS = 1 << 6, /* release the pages that a scan has passed; slices stay valid */
    /* Read-ahead is on if the file or set fits in three quarters of the memory left to the process,
     * and FKSDB_OPEN_ONE_PASS is not set. Without it, a lookup reads only the pages that it needs.
     * These two force it off and on. */
    FKSDB_OPEN_RANDOM = 1 << 7,
    FKSDB_OPEN_READ_AHEAD = 1 << 8,
    FKSDB_OPEN_SET = 1 << 9 /* for fksdb_open_callback, which cannot see that it is a set */
};

typedef struct {
    size_t struct_size;
    fksdb_error *error;      /* receives the details if the open fails */
    const uint32_t *shards;  /* of a set, open only the shards with these numbers; NULL: all */
    size_t shard_count;      /* the length of shards */
    size_t max_decoded_size; /* a cap on what a cursor decompresses at once, below 1 GiB */
    uint64_t flags;          /* FKSDB_OPEN_* */
    size_t cache_size;       /* in bytes, for a remote file; 0: FKSDB_DEFAULT_CACHE_SIZE */
} fksdb_options;

#define FKSDB_DEFAULT_CACHE_SIZE 67108864U

#define FKSDB_OPTIONS_INIT                                                                         \
    {                                                                                              \
        sizeof(fksdb_options), NULL, NULL, 0, 0, 0, 0                                              \
    }

/* Opens a file, or a directory that holds a shard set, in constant time for each file. Options
 * may be NULL. On success the caller owns *db; on failure *db is NULL and nothing is held. A file
 * that its file system cannot map is copied, as by FKSDB_OPEN_COPY. Errors: IO_ERROR, NO_MEMORY
 * (also if the copies together cannot fit), NOT_FKSDB, UNSUPPORTED, CORRUPT, TOO_LARGE (for the
 * address space), INVALID_ARGUMENT. Thread-safe. */
FKSDB_API fksdb_status fksdb_open(const char *path, const fksdb_options *options, fksdb **db);

/* As fksdb_open, from a readable descriptor. It stays the caller's, its position does not move,
 * and it may be closed at once. */
FKSDB_API fksdb_status fksdb_open_descriptor(int descriptor, const fksdb_options *options,
                                             fksdb **db);

/* As fksdb_open, from a file's bytes at any alignment. They must stay unchanged until
 * fksdb_close, unless FKSDB_OPEN_COPY is set. The prefault and lock flags apply only to a copy. */
FKSDB_API fksdb_status fksdb_open_memory(const void *data, size_t size,
                                         const fksdb_options *options, fksdb **db);

/* One range of bytes that a callback is asked for. */
typedef struct {
    const char *name; /* "" for a single file; in a set, that of a file in its directory */
    uint64_t offset;
    size_t size; /* never 0 */
    void *buffer;
    size_t filled; /* for the callback to set: the size, or less only where the file ends */
} fksdb_read;

/* Fills all the ranges, in any order or at once, and returns OK. On failure it returns IO_ERROR, or
 * CHANGED if it knows that the file was replaced, and may set the error's message and system_error.
 * It runs on the thread of the call that needs the bytes, so several may run at once. */
typedef fksdb_status fksdb_read_callback(void *context, fksdb_read *reads, size_t count,
                                         fksdb_error *error);

/* As fksdb_open, for a remote file or set: one that is read through a callback until fksdb_close.
 * The name is for messages, and may be NULL. Only cursors read it. Its pages are kept in a cache
 * that they share, and a set's shards are opened when they are first needed, but for the first.
 *
 * Every byte is verified before it is used, so FKSDB_OPEN_VERIFY adds nothing. A file that has been
 * replaced gives its old content or CHANGED, never a mixture, unless it is put back between two
 * reads or the reads go to servers that differ. A callback rules those out by comparing ETags.
 *
 * FKSDB_OPEN_PREFAULT_INDEX opens all shards, and fills the cache with the tables that lead to the
 * records. The other prefault flag, and those that copy or lock, give INVALID_ARGUMENT. */
FKSDB_API fksdb_status fksdb_open_callback(fksdb_read_callback *read, void *context,
                                           const char *name, const fksdb_options *options,
                                           fksdb **db);

/* Frees a handle, and invalidates every slice that came from it. Close its cursors first,
 * and let no other thread still use it. NULL is ignored. */
FKSDB_API void fksdb_close(fksdb *db);

/* ---- Lookups ---- */

/* Finds the first value of a key. The slice points into the file and lives until fksdb_close; it
 * is set only on FKSDB_OK. No allocation, lock or system call. Returns OK or NOT_FOUND.
 * Errors: OTHER_SHARD, CORRUPT, and NEEDS_CURSOR for every key of a file that is compressed, remote
 * or has the key type ip. Thread-safe. */
FKSDB_API fksdb_status fksdb_get(const fksdb *db, const void *key, size_t key_size,
                                 fksdb_slice *value);

/* As fksdb_get for count keys, overlapping their cache misses. The arrays must not overlap. An
 * absent key gets {NULL, 0} and is no error; an empty value has data that is not NULL. A key of a
 * shard that is not open gets {NULL, FKSDB_SIZE_OTHER_SHARD}: the rest are still answered, and
 * the call returns OTHER_SHARD. After any other error, no value is meaningful. */
FKSDB_API fksdb_status fksdb_get_many(const fksdb *db, const fksdb_slice *keys, size_t count,
                                      fksdb_slice *values);

#define FKSDB_SIZE_OTHER_SHARD SIZE_MAX

/* ---- Cursors ---- */

/* Reads any file or set, compressed or not. One thread at a time may use a cursor. Keys that it
 * returns live until fksdb_close. So do values, unless the file is compressed: those live until
 * the next call on the cursor, to which they may still be passed as keys.
 *
 * Each reading call can fail with CORRUPT, and on a compressed file with NO_MEMORY or TOO_LARGE
 * (past max_decoded_size). The cursor stays usable.
 *
 * Of a remote file, keys and values alike live only until the next call, to which they may be
 * passed. Each call can also fail with IO_ERROR or NO_MEMORY, and may then be repeated as it was; a
 * failed fksdb_cursor_next skips nothing. Once a call has given CHANGED, open the file again. */
typedef struct fksdb_cursor fksdb_cursor;

enum {
    /* Verify the checksums of all bytes that an answer depends on, and the key order in a scan.
     * Each 4 KiB chunk is hashed once for the life of the handle. The records of a compressed
     * file are verified even without this flag. */
    FKSDB_CURSOR_VERIFY = 1 << 0,
    /* Accept a scan in any order. Without this, a file with the fixed layout cannot be scanned. */
    FKSDB_CURSOR_ANY_ORDER = 1 << 1
};

/* Makes a cursor that stands before the first record. The caller owns *cursor, which is NULL on
 * failure. Errors: NO_MEMORY, INVALID_ARGUMENT. Thread-safe. */
FKSDB_API fksdb_status fksdb_cursor_open(const fksdb *db, uint64_t flags, fksdb_cursor **cursor);

/* Frees a cursor. NULL is ignored. */
FKSDB_API void fksdb_cursor_close(fksdb_cursor *cursor);

/* As fksdb_get and fksdb_get_many. Neither moves the place of a scan. A find's value may be NULL,
 * and is then not read. The decompressed values of one batch count together against
 * max_decoded_size: on TOO_LARGE, ask for fewer. With NULL for its values, a batch only fetches the
 * pages of a remote file's keys, so that single calls for them need not wait.
 *
 * If the key type is ip, they find the most specific network that holds the key, and so does
 * fksdb_cursor_position. fksdb_cursor_longest_prefix also gives that network.
 *
 * Where the file is not read ahead, a batch asks the disk for its pages all at once. If the hash
 * index is not in memory either, both calls search the page index, which takes logarithmic time but
 * reads one page where fksdb_get reads three. */
FKSDB_API fksdb_status fksdb_cursor_find(fksdb_cursor *cursor, const void *key, size_t key_size,
                                         fksdb_slice *value);
FKSDB_API fksdb_status fksdb_cursor_find_many(fksdb_cursor *cursor, const fksdb_slice *keys,
                                              size_t count, fksdb_slice *values);

/* Gives the next value of the key that the last fksdb_cursor_find, _at, _floor or _longest_prefix
 * gave, in the order they were added. Returns NOT_FOUND after the last one, or if that call did not
 * succeed. */
FKSDB_API fksdb_status fksdb_cursor_next_value(fksdb_cursor *cursor, fksdb_slice *value);

/* The n distinct keys have the positions 0 to n - 1: in key order in a file, or in file order if it
 * has the fixed layout, and open shard after open shard in a set. The first call gives the key and
 * the first value at a position, or NOT_FOUND from n on; value may be NULL. The second gives a
 * key's position, with the statuses of fksdb_cursor_find. Neither moves the place of a scan.
 *
 * Each takes logarithmic time, or constant time in the fixed layout, and reads a page or two of
 * records. A file of release 1.0 is read through once, at the first call on its handle. Errors:
 * NO_MEMORY. */
FKSDB_API fksdb_status fksdb_cursor_at(fksdb_cursor *cursor, uint64_t position, fksdb_slice *key,
                                       fksdb_slice *value);
FKSDB_API fksdb_status fksdb_cursor_position(fksdb_cursor *cursor, const void *key, size_t key_size,
                                             uint64_t *position);

/* Find the greatest key that is less than or equal to this one, bytewise, and the longest key that
 * this one starts with. Each gives that key and its first value, or NOT_FOUND; value may be NULL.
 * They take logarithmic time in each shard for each key that they visit, and do not move the place
 * of a scan. Errors: OTHER_SHARD, if a shard that is not open could have the answer; UNORDERED, for
 * a floor.
 */
FKSDB_API fksdb_status fksdb_cursor_floor(fksdb_cursor *cursor, const void *key, size_t key_size,
                                          fksdb_slice *found, fksdb_slice *value);
FKSDB_API fksdb_status fksdb_cursor_longest_prefix(fksdb_cursor *cursor, const void *key,
                                                   size_t key_size, fksdb_slice *found,
                                                   fksdb_slice *value);

/* Moves the scan before the first record whose key is not less than this one, bytewise, in
 * logarithmic time. Returns OK even if no such record exists. After a failure the scan is empty.
 * Errors: UNORDERED, with any flags. */
FKSDB_API fksdb_status fksdb_cursor_seek(fksdb_cursor *cursor, const void *key, size_t key_size);

/* Gives the next record in key order, or NOT_FOUND at the end. A set gives the records of its
 * open shards. Value may be NULL, and is then not read. After an error, calling again resumes after
 * the corrupt record or range: with FKSDB_CURSOR_VERIFY, that salvages a file. In the fixed layout
 * it gives UNORDERED, or under FKSDB_CURSOR_ANY_ORDER the records by position. */
FKSDB_API fksdb_status fksdb_cursor_next(fksdb_cursor *cursor, fksdb_slice *key,
                                         fksdb_slice *value);

/* Gives the value of the record that fksdb_cursor_next gave last, so that a scan can look at a key
 * before it pays for the value. Returns NOT_FOUND if that call failed, or a seek has followed it.
 */
FKSDB_API fksdb_status fksdb_cursor_value(fksdb_cursor *cursor, fksdb_slice *value);

/* The details of the cursor's latest error. The cursor owns them. */
FKSDB_API const fksdb_error *fksdb_cursor_error(const fksdb_cursor *cursor);

/* ---- Facts about a file or set ---- */

/* Counts and sizes are sums over the open shards of a set. */
typedef struct {
    size_t struct_size;
    uint32_t format_version;
    uint32_t is_compressed;
    uint32_t is_set;
    uint32_t shard_count;  /* of a set, or of the set that this file is a shard of; else 0 */
    uint32_t shard_number; /* of a file that is a shard */
    uint32_t slot_width;   /* in bytes; the widest in a set */
    uint64_t checksum;     /* identifies the content */
    uint64_t key_count;    /* distinct keys, and so buckets */
    uint64_t record_count;
    uint64_t slot_count;
    uint64_t key_bytes;          /* of all records */
    uint64_t value_bytes;        /* as they were added */
    uint64_t stored_value_bytes; /* as they lie in the file, without the dictionary */
    uint64_t file_bytes;
    uint64_t header_bytes; /* from here on, the size of each section */
    uint64_t pointer_bytes;
    uint64_t slot_bytes;
    uint64_t record_bytes;
    uint64_t group_bytes;
    uint64_t sparse_index_bytes;
    uint64_t dictionary_bytes;
    uint64_t checksum_bytes;
    uint64_t
        route_seed; /* of a set or a shard. Sets of one seed and shard count divide keys alike */
    uint64_t position_bytes; /* the sizes of two more sections, which a file may lack */
    uint64_t metadata_bytes;
    uint64_t is_fixed;       /* it has the layout of FKSDB_WRITER_FIXED; */
    uint32_t fixed_key_size; /* then every record has these sizes, if there is one */
    uint32_t fixed_value_size;
    uint64_t page_index_bytes;    /* the size of one more section that a file may lack */
    uint64_t compression_level;   /* the highest in a set; 0 for level 3, and before release 1.2 */
    uint64_t network_index_bytes; /* of a section that only a file with ip keys may have */
} fksdb_info;

#define FKSDB_INFO_INIT                                                                            \
    {                                                                                              \
        sizeof(fksdb_info), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,   \
            0, 0, 0, 0, 0, 0, 0, 0                                                                 \
    }

/* Fills in *info from the headers alone. Errors: INVALID_ARGUMENT; and those of opening for a
 * remote set, whose shards it opens. Thread-safe. */
FKSDB_API fksdb_status fksdb_info_get(const fksdb *db, fksdb_info *info);

/* The checksum of fksdb_info, for which no shard need be open. Thread-safe. */
FKSDB_API uint64_t fksdb_identity(const fksdb *db);

/* Sets counts[k] to the number of buckets with k keys, for each k below size. No bucket has more
 * than 15. Reads and verifies all bucket pointers. Errors: those of a cursor. Thread-safe. */
FKSDB_API fksdb_status fksdb_buckets_count(const fksdb *db, uint64_t *counts, size_t size);

/* The number of the shard that a key belongs to, open or not; 0 if db is not a set.
 * Thread-safe. */
FKSDB_API uint32_t fksdb_shard_route(const fksdb *db, const void *key, size_t key_size);

/* ---- Metadata ---- */

/* Named values that are stored with the records. A set has one such list. The slices live until
 * fksdb_close, and have no terminator. The bytes that they depend on are always verified. The first
 * call gives NOT_FOUND for a name that is not there. The second lists the entries in the order of
 * their names, from 0, until NOT_FOUND. Errors: CORRUPT. Thread-safe. */
FKSDB_API fksdb_status fksdb_metadata_get(const fksdb *db, const char *name, fksdb_slice *value);
FKSDB_API fksdb_status fksdb_metadata_at(const fksdb *db, size_t number, fksdb_slice *name,
                                         fksdb_slice *value);

/* Names that start with "fksdb." are the project's. These two hold the names of a file's types. */
#define FKSDB_KEY_TYPE_NAME "fksdb.key_type"
#define FKSDB_VALUE_TYPE_NAME "fksdb.value_type"

/* Where each value is made of named columns: their names as a CSV row, how they are joined, and the
 * names of the key's columns. */
#define FKSDB_COLUMNS_NAME "fksdb.columns"
#define FKSDB_VALUE_FORM_NAME "fksdb.value_form"
#define FKSDB_KEY_COLUMNS_NAME "fksdb.key_columns"

/* Where values with no type were written from arrays of numbers: NumPy's name for those, as "<f4".
 */
#define FKSDB_VALUE_DTYPE_NAME "fksdb.value_dtype"

/* Only a patch has this entry. */
#define FKSDB_PATCH_NAME "fksdb.patch"

/* ---- Types ---- */

/* A type says what the bytes of keys or of values mean, and how they are written as text. Records
 * are always added and read as bytes; these calls convert. All are thread-safe and ignore the
 * locale, and each takes NULL for an error.
 *
 *     fksdb_type type;
 *     char key[FKSDB_NETWORK_SIZE];
 *     size_t size = sizeof key;
 *     if (fksdb_type_of(db, FKSDB_KEYS, &type, &error) == FKSDB_OK &&
 *         fksdb_type_parse(&type, "8.8.8.8", 7, key, &size, &error) == FKSDB_OK) {
 *         status = fksdb_cursor_find(cursor, key, size, &value);
 *     }
 */
typedef enum { FKSDB_KEYS = 0, FKSDB_VALUES = 1 } fksdb_role;

typedef enum {
    FKSDB_KIND_TEXT = 0, /* no type: any bytes, which are their own text */
    FKSDB_KIND_UTF8 = 1,
    FKSDB_KIND_HEX = 2,
    FKSDB_KIND_IP = 3,
    FKSDB_KIND_UNSIGNED = 4, /* these three are numbers */
    FKSDB_KIND_SIGNED = 5,
    FKSDB_KIND_FLOAT = 6
} fksdb_kind;

/* Only the library fills it in. */
typedef struct {
    fksdb_kind kind;
    fksdb_role role;
    uint32_t width;  /* the bytes of one number; 0 for other kinds */
    uint32_t length; /* the numbers of a vector; 0 if it is none */
    size_t size;     /* that the bytes must have; 0 for any */
    char name[24];   /* such as "u64" or "f32[128]" */
} fksdb_type;

#define FKSDB_MAX_VECTOR_LENGTH 1048576U
#define FKSDB_NETWORK_SIZE 18U   /* of a key of the type ip; no number is longer */
#define FKSDB_MAX_NETWORKS 254U  /* that a range of addresses can need */
#define FKSDB_TYPE_TEXT_SIZE 64U /* is room for the text of one number or network */

/* The names of a role's types, from 0 until NULL. "text" is the first. A type of numbers for values
 * also makes vectors, with a length in brackets after its name. */
FKSDB_API const char *fksdb_type_list(fksdb_role role, size_t number);

/* The type with a name, and that of a file, which is "text" if it has none. Errors: WRONG_TYPE from
 * the first; UNSUPPORTED, for a type of a later release, and CORRUPT from the second. */
FKSDB_API fksdb_status fksdb_type_find(const char *name, size_t name_size, fksdb_role role,
                                       fksdb_type *type, fksdb_error *error);
FKSDB_API fksdb_status fksdb_type_of(const fksdb *db, fksdb_role role, fksdb_type *type,
                                     fksdb_error *error);

/* Turn text into bytes, and bytes into text with a terminator. The last size says how much room
 * there is, and is set to the size of the result, without any terminator. Bytes need room for the
 * type's size, or if that is 0 for the text's, and may then replace the text in place. Errors:
 * WRONG_TYPE; TOO_LARGE, with the size set to a room that is enough. */
FKSDB_API fksdb_status fksdb_type_parse(const fksdb_type *type, const char *text, size_t text_size,
                                        void *bytes, size_t *size, fksdb_error *error);
FKSDB_API fksdb_status fksdb_type_format(const fksdb_type *type, const void *bytes, size_t size,
                                         char *text, size_t *text_size, fksdb_error *error);

/* Whether bytes are valid for a type. A writer does not ask that. Errors: WRONG_TYPE. */
FKSDB_API fksdb_status fksdb_type_check(const fksdb_type *type, const void *bytes, size_t size,
                                        fksdb_error *error);

/* The type's kind says which member counts. */
typedef union {
    uint64_t as_unsigned;
    int64_t as_signed;
    double as_float;
} fksdb_number;

/* For a type of numbers: turn one into its width bytes, and back. Those of a vector lie side by
 * side. A float is rounded to the nearest. Errors: WRONG_TYPE, if it is out of range. */
FKSDB_API fksdb_status fksdb_type_pack(const fksdb_type *type, fksdb_number number, void *bytes);
FKSDB_API fksdb_number fksdb_type_unpack(const fksdb_type *type, const void *bytes);

/* As fksdb_type_parse for the type ip, but it also takes a range that is no single network. It
 * gives the fewest that make it up, in order. Errors: WRONG_TYPE. */
FKSDB_API fksdb_status fksdb_networks_parse(const char *text, size_t text_size,
                                            uint8_t keys[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE],
                                            size_t *count, fksdb_error *error);

/* A floor compares bytes, so it goes wrong among numbers and addresses that were stored as text. If
 * this key and its neighbours in a file look like that, gives the name of the key type that the
 * file should have, and otherwise NULL. */
FKSDB_API const char *fksdb_type_suggest(const fksdb *db, const void *key, size_t key_size);

/* ---- Following a path that gets replaced ---- */

/* Serves the latest valid file or set at a path. All calls but close are thread-safe. */
typedef struct fksdb_follower fksdb_follower;

/* As fksdb_open. The options also apply to each replacement, and FKSDB_OPEN_VERIFY is implied. The
 * path is looked up anew each time, so make it absolute if the program changes directory. */
FKSDB_API fksdb_status fksdb_follower_open(const char *path, const fksdb_options *options,
                                           fksdb_follower **follower);

/* Looks at the path, which costs a system call or two: call it from a timer. If something new is
 * there, it is opened and verified while readers go on, and then serves each later acquire. Sets
 * *replaced to 1 if so, else to 0. On any error of fksdb_open, the old file keeps serving.
 * Replaced and error may be NULL. */
FKSDB_API fksdb_status fksdb_follower_refresh(fksdb_follower *follower, int *replaced,
                                              fksdb_error *error);

/* Borrows the current handle; never fails. It and its slices live until it is released, and the
 * last release of a replaced handle closes it. Both calls write a count that all threads share, so
 * borrow once for a request, not once for a key. */
FKSDB_API const fksdb *fksdb_follower_acquire(fksdb_follower *follower);
FKSDB_API void fksdb_follower_release(fksdb_follower *follower, const fksdb *db);

/* Frees a follower. Release every borrowed handle first. NULL is ignored. */
FKSDB_API void fksdb_follower_close(fksdb_follower *follower);

/* ---- Writing ---- */

/* Builds a file or set from records in any order; bytewise key order is the fastest. Equal content
 * gives equal bytes, whatever the order, the memory and the threads. One thread at a time may use
 * a writer. After an error, each later call gives the same error. */
typedef struct fksdb_writer fksdb_writer;

typedef enum {
    FKSDB_DUPLICATES_ERROR = 0,
    FKSDB_DUPLICATES_FIRST = 1,
    FKSDB_DUPLICATES_LAST = 2,
    FKSDB_DUPLICATES_ALL = 3 /* keep every value, in the order added */
} fksdb_duplicates;

enum {
    FKSDB_WRITER_NO_SYNC = 1 << 0,   /* do not wait for the disk: a power cut may damage the file */
    FKSDB_WRITER_COMPRESS = 1 << 1,  /* compress the values with zstd */
    FKSDB_WRITER_ONE_SHARD = 1 << 2, /* write only shard_number, as a file; drop the other keys */
    /* Every key has the size of the first, and every value too. The file is smaller and faster, but
     * has no key order, and release 1.0 cannot read it. Not with compression or
     * FKSDB_DUPLICATES_ALL. */
    FKSDB_WRITER_FIXED = 1 << 3
};

/* The memory budget. One below these minimums works, with the smallest buffers, but the writer may
 * then use as much as the minimum. */
#define FKSDB_DEFAULT_MEMORY 268435456U
#define FKSDB_MEMORY_FLOOR 4194304U
#define FKSDB_MEMORY_FLOOR_COMPRESSED 33554432U

/* FKSDB_DEFAULT_MEMORY, or half of what the machine, the process's control groups and its resource
 * limits have left if that is less. Never 0. Thread-safe. */
FKSDB_API size_t fksdb_writer_default_memory(void);

typedef struct {
    size_t struct_size;
    fksdb_error *error;                /* receives the details if the open fails */
    const char *temporary_directory;   /* for temporary data; NULL: beside the destination */
    fksdb_progress_callback *progress; /* called while finishing, assembling, or adding a file */
    void *context;                     /* passed to both callbacks */
    size_t memory;                     /* in bytes; 0: fksdb_writer_default_memory() */
    fksdb_duplicates duplicates;
    uint32_t threads;                /* the most to use; 0: one for each processor */
    uint32_t compression_level;      /* 1 to 22; 0: level 3 */
    uint32_t shard_count;            /* write a set of so many shards into the directory at path */
    uint32_t shard_number;           /* for FKSDB_WRITER_ONE_SHARD, from 0 */
    uint64_t flags;                  /* FKSDB_WRITER_* */
    fksdb_warning_callback *warning; /* called while finishing or assembling */
} fksdb_writer_options;

#define FKSDB_WRITER_OPTIONS_INIT                                                                  \
    {                                                                                              \
        sizeof(fksdb_writer_options), NULL, NULL, NULL, NULL, 0, FKSDB_DUPLICATES_ERROR, 0, 0, 0,  \
            0, 0, NULL                                                                             \
    }

/* Starts a build, and refuses at once a destination that cannot be replaced. A symbolic link is
 * followed, and refused if it leads nowhere. Options may be NULL. The caller owns *writer, which is
 * NULL on failure. Errors: IO_ERROR, NO_MEMORY, INVALID_ARGUMENT. Thread-safe. */
FKSDB_API fksdb_status fksdb_writer_open(const char *path, const fksdb_writer_options *options,
                                         fksdb_writer **writer);

/* Adds a copy of a record. A duplicate may be reported here or only by fksdb_writer_finish.
 * Errors: TOO_LARGE, WRONG_SIZE, DUPLICATE_KEY, IO_ERROR, NO_MEMORY, INVALID_ARGUMENT (once
 * finished). */
FKSDB_API fksdb_status fksdb_writer_add(fksdb_writer *writer, const void *key, size_t key_size,
                                        const void *value, size_t value_size);

/* As fksdb_writer_add, with a number such as a line for fksdb_writer_duplicate to give back. The
 * origin of a plain add is its place among all adds, from 1. */
FKSDB_API fksdb_status fksdb_writer_add_from(fksdb_writer *writer, const void *key, size_t key_size,
                                             const void *value, size_t value_size, uint64_t origin);

/* Adds every record of an open file or set, as fksdb_writer_add_from does, with the origins that
 * follow this one. The checksums are verified, and the metadata is not copied. Keep the handle open
 * until the writer is finished or closed: if these are the first records, they may be read only
 * then, which saves sorting and copying them. Errors, here or from fksdb_writer_finish: those of
 * fksdb_writer_add, and CORRUPT and CANCELLED. */
FKSDB_API fksdb_status fksdb_writer_add_all(fksdb_writer *writer, const fksdb *db, uint64_t origin);

/* Leaves a key out of the result, whether it is added before this call, after it or never. Delete
 * before adding if a deleted key is not to count as a duplicate.
 * Errors: TOO_LARGE, IO_ERROR, NO_MEMORY, INVALID_ARGUMENT (once finished). */
FKSDB_API fksdb_status fksdb_writer_delete(fksdb_writer *writer, const void *key, size_t key_size);

/* As fksdb_writer_delete, for a key from one of up to 64 lists, which fksdb_writer_counts tells
 * apart. A plain delete is from list 0. */
FKSDB_API fksdb_status fksdb_writer_delete_from(fksdb_writer *writer, const void *key,
                                                size_t key_size, uint32_t list);

/* Sets a copy of a value of the metadata, at any time before the writer finishes, in place of any
 * earlier one of that name. Errors: TOO_LARGE, NO_MEMORY, INVALID_ARGUMENT (once finished; for an
 * empty name; for one that starts with "fksdb.", unless it sets a valid type or describes the
 * columns). */
FKSDB_API fksdb_status fksdb_writer_set_metadata(fksdb_writer *writer, const char *name,
                                                 const void *value, size_t value_size);

/* Takes a name out of the metadata, if it is there. Errors: INVALID_ARGUMENT (once finished). */
FKSDB_API fksdb_status fksdb_writer_remove_metadata(fksdb_writer *writer, const char *name);

/* Builds the index, syncs, and replaces the destination atomically. Whatever happens, the
 * destination is the whole old content or the whole new content. A new file's mode follows the
 * umask. A replacement keeps the old owner, group, mode, ACL and extended attributes; where it
 * cannot, it grants no extra access, and warns. A build of a set waits for other builds of it, with
 * the progress stage "waiting". Errors: those of fksdb_writer_add, and CANCELLED. */
FKSDB_API fksdb_status fksdb_writer_finish(fksdb_writer *writer);

/* What a build left out, whatever the order of the calls. With FKSDB_WRITER_ONE_SHARD, only that
 * shard's keys count. */
typedef struct {
    size_t struct_size;
    uint64_t keys_deleted;       /* distinct keys that were both added and deleted */
    uint64_t keys_not_found;     /* distinct keys that were deleted but never added */
    uint64_t duplicates_dropped; /* records of other keys, under FKSDB_DUPLICATES_FIRST or _LAST */
    uint64_t matched_lists;      /* bit i is set if list i had a key that was added */
    /* In an update, whose base counts as added above: the keys that it was given and kept. */
    uint64_t keys_added;    /* that the base did not have */
    uint64_t keys_replaced; /* that it had, with whatever values */
} fksdb_writer_counts;

#define FKSDB_WRITER_COUNTS_INIT                                                                   \
    {                                                                                              \
        sizeof(fksdb_writer_counts), 0, 0, 0, 0, 0, 0                                              \
    }

/* Fills in *counts. Errors: INVALID_ARGUMENT, unless fksdb_writer_finish has succeeded. */
FKSDB_API fksdb_status fksdb_writer_counts_get(const fksdb_writer *writer,
                                               fksdb_writer_counts *counts);

/* The details of the writer's error. The writer owns them. */
FKSDB_API const fksdb_error *fksdb_writer_error(const fksdb_writer *writer);

/* After DUPLICATE_KEY, gives the key, which the writer owns, and the origin of the record that
 * repeated it. Otherwise returns NOT_FOUND. */
FKSDB_API fksdb_status fksdb_writer_duplicate(const fksdb_writer *writer, fksdb_slice *key,
                                              uint64_t *origin);

/* Frees a writer. If it has not finished, the destination stays as it was. NULL is ignored. */
FKSDB_API void fksdb_writer_close(fksdb_writer *writer);

/* Publishes files written with FKSDB_WRITER_ONE_SHARD as the set in a directory, atomically. Give
 * all the shards, in any order. Their checksums are verified. They are linked into the directory,
 * or copied if that fails or their access rights are not the set's, and stay the caller's to
 * remove. Of the options, which may be NULL, only error, progress, warning, context and
 * FKSDB_WRITER_NO_SYNC apply. Errors: those of fksdb_open; CANCELLED; INVALID_ARGUMENT if the files
 * are not the shards of one set, or differ in their metadata. Thread-safe. */
FKSDB_API fksdb_status fksdb_set_assemble(const char *directory, const char *const *shard_paths,
                                          size_t count, const fksdb_writer_options *options);

/* ---- Updating ---- */

/* Starts a writer whose result is the file or set at base, with changes: a key that is added
 * replaces all of that key's old values, and one that is deleted loses them. The rule for
 * duplicates applies among the added records alone. The result goes to path, or if that is NULL
 * replaces base.
 *
 * The metadata, the layout, compression and its level, and the number of shards are the base's,
 * unless they are set anew. Unchanged values are not compressed again, and a shard is left as it is
 * if neither its keys nor the metadata change.
 *
 * Updates of one destination take turns, from this call until they finish or are closed. So it may
 * wait, with the progress stage "waiting". If something else replaces the destination meanwhile,
 * fksdb_writer_finish gives CONFLICT. It gives CORRUPT for a damaged base, and WRONG_TYPE for one
 * that does not fit a type that was set anew. Errors: those of fksdb_open and fksdb_writer_open,
 * and CANCELLED. Thread-safe. */
FKSDB_API fksdb_status fksdb_writer_open_update(const char *base, const char *path,
                                                const fksdb_writer_options *options,
                                                fksdb_writer **writer);

/* The base of an update, or NULL for another writer. It lives until the writer is closed. Changes
 * that are worked out from it cannot undo those of another update. */
FKSDB_API const fksdb *fksdb_writer_base(const fksdb_writer *writer);

/* Gives an update the changes of a patch, which may then be closed. It takes no other records. Both
 * the base and the result are read through, and fksdb_writer_finish publishes only the records that
 * the patch was made from. *already_applied is set to 1 if the base has those and their metadata
 * already, and else to 0. Errors: those of fksdb_writer_add; CONFLICT, for a base with other
 * records; INVALID_ARGUMENT, for a file that is no patch; CORRUPT, UNSUPPORTED, CANCELLED. */
FKSDB_API fksdb_status fksdb_writer_add_patch(fksdb_writer *writer, const fksdb *patch,
                                              int *already_applied);

/* ---- Comparing ---- */

/* Goes through the keys of two files or sets, however each is stored, in constant memory. It
 * verifies what it reads. One thread at a time may use it. */
typedef struct fksdb_diff fksdb_diff;

typedef enum {
    FKSDB_KEY_UNCHANGED = 0,
    FKSDB_KEY_ADDED = 1,
    FKSDB_KEY_REMOVED = 2,
    FKSDB_KEY_CHANGED = 3 /* it has other values, or has them in another order */
} fksdb_change;

/* The caller owns *diff, which is NULL on failure, and closes it before the handles. Errors:
 * NO_MEMORY. Thread-safe. */
FKSDB_API fksdb_status fksdb_diff_open(const fksdb *before, const fksdb *after, fksdb_diff **diff);

/* Gives each key that either has, once, and then NOT_FOUND. They come in key order, unless one has
 * the fixed layout. The key lives until fksdb_close, or if either is remote until the next call.
 * Errors, which each later call repeats: those of a cursor. */
FKSDB_API fksdb_status fksdb_diff_next(fksdb_diff *diff, fksdb_slice *key, fksdb_change *change);

/* The details of its error, which it owns. */
FKSDB_API const fksdb_error *fksdb_diff_error(const fksdb_diff *diff);

/* NULL is ignored. */
FKSDB_API void fksdb_diff_close(fksdb_diff *diff);

/* Writes a patch: a file with what fksdb_writer_add_patch needs to turn the records and the
 * metadata of one database into those of another. Options may be NULL; those for shards, the layout
 * and duplicates do not apply. Counts may be NULL, or else gets four numbers: how many keys have
 * each fksdb_change. Errors: those of a writer and of a cursor. Thread-safe. */
FKSDB_API fksdb_status fksdb_patch_write(const char *path, const fksdb *before, const fksdb *after,
                                         const fksdb_writer_options *options, uint64_t *counts);

/* ---- Checking ---- */

/* One problem. Its pointers live until the callback returns. */
typedef struct {
    const char *path;    /* the file, or the shard or manifest of a set; not escaped */
    const char *rule;    /* a stable name for what is broken, such as "checksum" */
    const char *section; /* such as "records"; "header" for a file that does not open */
    const char *message; /* the cause, in one line, with control bytes escaped */
    uint64_t offset;     /* the bytes concerned, from the start of the file */
    uint64_t size;
    fksdb_slice first_key; /* the keys affected lie from first_key to last_key; */
    fksdb_slice last_key;  /* data is NULL where that end is not known */
} fksdb_finding;

/* Return 0 to hear of more problems, and anything else to end the check. */
typedef int fksdb_finding_callback(void *context, const fksdb_finding *finding);

enum {
    FKSDB_CHECK_QUICK = 1 << 0 /* verify the checksums alone */
};

typedef struct {
    size_t struct_size;
    fksdb_error *error;              /* receives the first problem, or why the check failed */
    fksdb_finding_callback *finding; /* NULL: stop at the first problem */
    fksdb_progress_callback *progress;
    void *context;     /* passed to both callbacks */
    size_t cache_size; /* how much of the index to visit at random in one pass over the records,
                          unless that takes too many passes; 0: a quarter of the memory left */
    uint64_t flags;    /* FKSDB_CHECK_* */
    uint64_t threads;  /* the most to use, which changes no finding; 0: one for each processor */
} fksdb_check_options;

#define FKSDB_CHECK_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(fksdb_check_options), NULL, NULL, NULL, NULL, 0, 0, 0                               \
    }

/* Verifies a file or set: every checksum, the whole structure and every compressed value. Options
 * may be NULL. Returns OK if it is valid, and CORRUPT, NOT_FKSDB or UNSUPPORTED, after at least
 * one finding, if it is not. Other errors mean that the check could not be done: IO_ERROR,
 * NO_MEMORY, TOO_LARGE, INVALID_ARGUMENT, CANCELLED. Thread-safe. */
FKSDB_API fksdb_status fksdb_check(const char *path, const fksdb_check_options *options);

/* As fksdb_check, for a file's bytes. */
FKSDB_API fksdb_status fksdb_check_memory(const void *data, size_t size,
                                          const fksdb_check_options *options);

#ifdef __cplusplus
}
#endif

#endif
