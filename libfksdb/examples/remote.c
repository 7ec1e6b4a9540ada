/* Looks keys up in a file on a web server, and downloads only the pages that it needs. A URL that
 * ends in a slash is a set. Link it with -lcurl.
 *
 * usage: remote URL KEY... */
#include <curl/curl.h>
#include <fksdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *url;
    CURLM *transfers; /* it keeps the connections, and serves one thread */
} server;

/* Taking less ends the transfer, as it should if the server ignores the range. */
static size_t receive(char *bytes, size_t one, size_t size, void *context)
{
    fksdb_read *read = context;
    if (one * size > read->size - read->filled) {
        return 0;
    }
    memcpy((char *)read->buffer + read->filled, bytes, size);
    read->filled += size;
    return size;
}

static CURL *start_read(const server *site, fksdb_read *read)
{
    char url[4096];
    char range[48];
    CURL *transfer = curl_easy_init();
    snprintf(url, sizeof url, "%s%s", site->url, read->name);
    snprintf(range, sizeof range, "%llu-%llu", (unsigned long long)read->offset,
             (unsigned long long)(read->offset + read->size - 1));
    if (transfer != NULL) {
        curl_easy_setopt(transfer, CURLOPT_URL, url);
        curl_easy_setopt(transfer, CURLOPT_RANGE, range);
        curl_easy_setopt(transfer, CURLOPT_FOLLOWLOCATION, 1L);
        curl_easy_setopt(transfer, CURLOPT_FAILONERROR, 1L);
        curl_easy_setopt(transfer, CURLOPT_TIMEOUT, 60L);
        curl_easy_setopt(transfer, CURLOPT_WRITEFUNCTION, receive);
        curl_easy_setopt(transfer, CURLOPT_WRITEDATA, read);
        curl_multi_add_handle(site->transfers, transfer);
    }
    return transfer;
}

static fksdb_status read_ranges(void *context, fksdb_read *reads, size_t count, fksdb_error *error)
{
    const server *site = context;
    CURL **transfers = calloc(count, sizeof *transfers);
    size_t started = 0;
    size_t done = 0;
    while (transfers != NULL && started < count &&
           (transfers[started] = start_read(site, &reads[started])) != NULL) {
        started++;
    }
    int running = 0;
    while (curl_multi_perform(site->transfers, &running) == CURLM_OK && running > 0) {
        curl_multi_poll(site->transfers, NULL, 0, 1000, NULL);
    }
    for (CURLMsg *end; (end = curl_multi_info_read(site->transfers, &running)) != NULL;) {
        long code = 0;
        curl_easy_getinfo(end->easy_handle, CURLINFO_RESPONSE_CODE, &code);
        if (end->data.result == CURLE_OK && code == 206) {
            done++;
        } else {
            snprintf(error->message, sizeof error->message, "HTTP status %ld, not 206 (%s)", code,
                     curl_easy_strerror(end->data.result));
        }
    }
    for (size_t i = 0; i < started; i++) {
        curl_multi_remove_handle(site->transfers, transfers[i]);
        curl_easy_cleanup(transfers[i]);
    }
    free(transfers);
    return done == count ? FKSDB_OK : FKSDB_IO_ERROR;
}

/* One batch takes as many round trips as one key. */
static fksdb_status print_values(fksdb_cursor *cursor, char **words, size_t count)
{
    fksdb_slice *keys = calloc(2 * count, sizeof *keys);
    if (keys == NULL) {
        return FKSDB_NO_MEMORY;
    }
    fksdb_slice *values = keys + count;
    for (size_t i = 0; i < count; i++) {
        keys[i] = (fksdb_slice){words[i], strlen(words[i])};
    }
    fksdb_status status = fksdb_cursor_find_many(cursor, keys, count, values);
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        if (values[i].data != NULL) {
            printf("%s\t", words[i]);
            fwrite(values[i].data, 1, values[i].size, stdout);
            putchar('\n');
        }
    }
    free(keys);
    return status;
}

int main(int argc, char **argv)
{
    fksdb_error error = {FKSDB_NO_MEMORY, 0, "out of memory"};
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb_cursor *cursor = NULL;
    fksdb *db = NULL;

    if (argc < 3 || argv[1][0] == '\0' || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        fprintf(stderr, "usage: remote URL KEY...\n");
        return 2;
    }
    server site = {argv[1], curl_multi_init()};
    curl_multi_setopt(site.transfers, CURLMOPT_MAX_HOST_CONNECTIONS, 64L);
    options.error = &error;
    options.flags = site.url[strlen(site.url) - 1] == '/' ? FKSDB_OPEN_SET : 0;
    /* The messages get no name, since a URL may hold a secret. */
    fksdb_status status = fksdb_open_callback(read_ranges, &site, NULL, &options, &db);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_open(db, 0, &cursor);
    }
    if (status == FKSDB_OK) {
        status = print_values(cursor, argv + 2, (size_t)argc - 2);
        error = *fksdb_cursor_error(cursor);
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    curl_multi_cleanup(site.transfers);
    curl_global_cleanup();
    if (status != FKSDB_OK) {
        fprintf(stderr, "%s\n",
                error.status == status ? error.message : fksdb_status_message(status));
    }
    return status == FKSDB_OK ? 0 : 2;
}
