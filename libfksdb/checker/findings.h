/* A check in progress, and its parts. Each part returns FKSDB_OK to go on, whatever it found;
 * FKSDB_CORRUPT if the caller has heard enough; or why the check cannot be done.
 *
 * Each part goes through the file in pieces. Other threads try the coming pieces, from a guess at
 * the state in which they start, and with a checker that reports nothing. A piece whose trial found
 * no fault, and whose guess was right, is passed over. Any other is checked by the calling thread,
 * so the findings and their order never depend on the threads. records.c has more to add. */
#ifndef FKSDB_CHECKER_FINDINGS_H
#define FKSDB_CHECKER_FINDINGS_H

#include "libfksdb/common/tasks.h"
#include "libfksdb/reader/source/verify.h"

typedef struct {
    fksdb_check_options options;
    fksdb_status verdict; /* that of the first finding */
    uint64_t findings;
    fksdb_file *file; /* the one being checked */
    fksdb_pool *pool; /* NULL if there is one thread */
    bool is_trial;
} fksdb_checker;

/* A checker of the same file, which stops at the first fault and tells nobody. */
FKSDB_INLINE fksdb_checker fksdb_checker_for_trial(const fksdb_checker *checker)
{
    return (fksdb_checker){.file = checker->file, .is_trial = true};
}

/* Completes a finding with the path and the message, and passes it on. */
__attribute__((format(printf, 3, 4))) fksdb_status
fksdb_checker_report(fksdb_checker *checker, fksdb_finding finding, const char *format, ...);

/* Passes on the error of a file or manifest that does not open, if it is a fault of the file. */
fksdb_status fksdb_checker_report_refusal(fksdb_checker *checker, const char *path,
                                          const char *rule, const fksdb_error *error);

fksdb_status fksdb_checker_progress(const fksdb_checker *checker, const char *stage, uint64_t done,
                                    uint64_t total);

/* A finding about bytes of a section of the file, and the same with a record's key. */
fksdb_finding fksdb_finding_at(const fksdb_checker *checker, const char *rule,
                               fksdb_section section, uint64_t offset, uint64_t size);
fksdb_finding fksdb_finding_with_key(fksdb_finding finding, const fksdb_record *record);

fksdb_status fksdb_checker_verify_checksums(fksdb_checker *checker);
fksdb_status fksdb_checker_verify_buckets(fksdb_checker *checker);
fksdb_status fksdb_checker_verify_records(fksdb_checker *checker);
fksdb_status fksdb_checker_verify_networks(fksdb_checker *checker);

#endif
