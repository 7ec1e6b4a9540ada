#include "fksdb.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/print/records.h"
#include "tools/query/reader.h"
#include "tools/query/scan.h"

#include <stdlib.h>
#include <string.h>

enum {
    OPTION_FORMAT = OPTION_FIRST,
    OPTION_PREFIX,
    OPTION_FROM,
    OPTION_TO,
    OPTION_SALVAGE,
    OPTION_ONLY_SHARDS
};

static const struct option options[] = {
    {"format", required_argument, NULL, OPTION_FORMAT},
    {"prefix", required_argument, NULL, OPTION_PREFIX},
    {"from", required_argument, NULL, OPTION_FROM},
    {"to", required_argument, NULL, OPTION_TO},
    {"salvage", no_argument, NULL, OPTION_SALVAGE},
    {"only-shards", required_argument, NULL, OPTION_ONLY_SHARDS},
    OPTIONS_END};

static const command this_command = {
    "fksdb-dump",
    "Usage: fksdb-dump [OPTION]... FILE\n"
    "Print the records of an fksdb file or shard set, in bytewise key order.\n"
    "\n"
    "  --format FORMAT     tsv (the default), keys, jsonl or cdb;\n"
    "                      jsonl and cdb can carry any bytes\n"
    "  --prefix PREFIX     only keys that start with PREFIX\n"
    "  --from KEY          only KEY and the keys after it\n"
    "  --to KEY            only the keys before KEY\n"
    "  --salvage           go on past damage, and say what was lost\n"
    "  --only-shards LIST  of a set, read only these shards, such as 0,3-5\n"
    "  -h, --help          print this help\n"
    "  --version           print the version\n"
    "\n"
    "Exit status: 0 on success, 2 on any error or if --salvage lost records.\n"
    "\n"
    "Examples:\n"
    "  fksdb-dump users.fksdb\n"
    "  fksdb-dump --prefix a --format jsonl users.fksdb\n",
    options};

typedef struct {
    reader_request request;
    record_printer printer;
    key_range range;
    bool is_salvage;
} job;

static fksdb_slice argument(void)
{
    return (fksdb_slice){optarg, strlen(optarg)};
}

static void parse(job *self, int argc, char **argv)
{
    for (int option; (option = options_next(&this_command, argc, argv)) != -1;) {
        if (option == OPTION_FORMAT) {
            self->printer.format = records_format(optarg);
        } else if (option == OPTION_PREFIX) {
            self->range.prefix = argument();
        } else if (option == OPTION_FROM) {
            self->range.from = argument();
        } else if (option == OPTION_TO) {
            self->range.to = argument();
        } else if (option == OPTION_SALVAGE) {
            self->is_salvage = true;
        } else {
            self->request.only_shards = optarg;
        }
    }
    if (argc - optind != 1) {
        options_fail("name exactly one file");
    }
    self->request.path = self->printer.path = argv[optind];
}

int main(int argc, char **argv)
{
    job self = {.printer.judges_start = true};
    reader source;
    bool is_complete = true;

    parse(&self, argc, argv);
    if (self.is_salvage) {
        self.request.damage_advice =
            "nothing can be salvaged from a file that is cut short or has a damaged header or "
            "dictionary; in a set, leave such a shard out with --only-shards";
    } else if (self.range.prefix.data == NULL && self.range.from.data == NULL &&
               self.range.to.data == NULL) {
        /* Refuse a damaged file before any of it has gone down a pipe. */
        self.request.flags = FKSDB_OPEN_VERIFY;
        self.request.damage_advice = "nothing was printed; --salvage may recover some records";
    }

    reader_open(&source, &self.request);
    if (self.is_salvage) {
        is_complete = scan_salvage(&source, &self.range, &self.printer);
    } else {
        scan_print(&source, &self.range, &self.printer);
    }
    reader_close(&source);
    records_end(&self.printer);
    output_close();
    return is_complete ? EXIT_SUCCESS : EXIT_TROUBLE;
}
