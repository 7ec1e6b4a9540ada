/* The shape of a server: threads look a key up while the main thread watches for a new file at
 * the path. Each thread prints the value when the file changes. Ends with its standard input. */
#define _POSIX_C_SOURCE 200809L
#include <fksdb.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { THREADS = 2, REQUEST_MILLISECONDS = 10, REFRESH_MILLISECONDS = 100 };

struct server {
    fksdb_follower *follower;
    const char *key;
    atomic_bool stopping;
};

static void print_value(const fksdb *db, const char *key)
{
    fksdb_slice value;
    fksdb_status status = fksdb_get(db, key, strlen(key), &value);
    if (status == FKSDB_OK) {
        printf("%.*s\n", (int)value.size, (const char *)value.data);
    } else {
        printf("(%s)\n", fksdb_status_message(status));
    }
    fflush(stdout);
}

static void *serve(void *argument)
{
    struct server *server = argument;
    uint64_t last_checksum = 0;
    while (!server->stopping) {
        /* The handle and its slices stay valid until the release, even if the file is replaced. */
        const fksdb *db = fksdb_follower_acquire(server->follower);
        fksdb_info info = FKSDB_INFO_INIT;
        if (fksdb_info_get(db, &info) == FKSDB_OK && info.checksum != last_checksum) {
            print_value(db, server->key);
        }
        last_checksum = info.checksum;
        fksdb_follower_release(server->follower, db);
        poll(NULL, 0, REQUEST_MILLISECONDS); /* a real server waits for a request here */
    }
    return NULL;
}

static void refresh_until_input_ends(fksdb_follower *follower)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    char byte;
    while (poll(&input, 1, REFRESH_MILLISECONDS) == 0 || read(STDIN_FILENO, &byte, 1) > 0) {
        fksdb_error error;
        if (fksdb_follower_refresh(follower, NULL, &error) != FKSDB_OK) {
            fprintf(stderr, "still serving the old file: %s\n", error.message);
        }
    }
}

int main(int argc, char **argv)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.error = &error;
    struct server server = {.stopping = false};
    if (argc != 3 || fksdb_follower_open(argv[1], &options, &server.follower) != FKSDB_OK) {
        fprintf(stderr, "%s\n", argc != 3 ? "usage: follow FILE KEY" : error.message);
        return 2;
    }
    server.key = argv[2];

    pthread_t threads[THREADS];
    int started = 0;
    while (started < THREADS && pthread_create(&threads[started], NULL, serve, &server) == 0) {
        started++;
    }
    if (started == THREADS) {
        refresh_until_input_ends(server.follower);
    } else {
        fprintf(stderr, "cannot start a thread\n");
    }

    server.stopping = true;
    for (int i = 0; i < started; i++) {
        pthread_join(threads[i], NULL);
    }
    fksdb_follower_close(server.follower);
    return started == THREADS ? 0 : 1;
}
