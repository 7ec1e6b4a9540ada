/* usage: build_mtbl OUTPUT RECORDS
 *
 * Builds an mtbl file, with its zstd defaults, from sorted tsv. mtbl has no such command. */
#include "support.h"

#include <mtbl.h>
#include <string.h>

int main(int argc, char **argv)
{
    require(argc == 3, "understand the arguments");
    struct mtbl_writer_options *options = mtbl_writer_options_init();
    mtbl_writer_options_set_compression(options, MTBL_COMPRESSION_ZSTD);
    struct mtbl_writer *writer = mtbl_writer_init(argv[1], options);
    FILE *input = fopen(argv[2], "r");
    require(writer != NULL && input != NULL, "open the files");
    char *line = NULL;
    size_t capacity = 0;
    for (ssize_t size = 0; (size = getline(&line, &capacity, input)) > 0;) {
        const uint8_t *key = (const uint8_t *)line;
        size_t key_size = strcspn(line, "\t");
        require(mtbl_writer_add(writer, key, key_size, key + key_size + 1,
                                (size_t)size - key_size - 2) == mtbl_res_success,
                "add to an mtbl file");
    }
    free(line);
    mtbl_writer_destroy(&writer);
    mtbl_writer_options_destroy(&options);
    return fclose(input) != 0;
}
