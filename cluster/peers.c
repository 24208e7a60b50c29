#include "cluster/peers.h"

#include <curl/curl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

/* One of libcurl's multi handles, which keeps its connections open for the next trip. */
typedef struct Carrier {
    CURLM *multi;
    struct Carrier *next;
} Carrier;

struct Peers {
    const char *token;
    const char *ca_file;
    pthread_mutex_t lock;
    Carrier *idle;
};

struct Transfer {
    Trip *trip;
    PeerRequest *request;
    CURL *curl;
    struct curl_slist *headers;
    bool is_open;
    Text piece;
};

struct Trip {
    Peers *peers;
    Task *task;
    Carrier *carrier;
    struct Transfer *transfers;
    size_t count;
    bool has_failed; /* the task, within libcurl */
};

Peers *peers_open(Task *task, const char *token, const char *ca_file) {
    Peers *peers = task_require(task, calloc(1, sizeof *peers));
    *peers = (Peers){.token = token, .ca_file = ca_file};
    pthread_mutex_init(&peers->lock, NULL);
    curl_global_init(CURL_GLOBAL_DEFAULT);
    return peers;
}

void peers_close(Peers *peers) {
    if (!peers)
        return;
    for (Carrier *carrier; (carrier = peers->idle); free(carrier)) {
        peers->idle = carrier->next;
        curl_multi_cleanup(carrier->multi);
    }
    curl_global_cleanup();
    pthread_mutex_destroy(&peers->lock);
    free(peers);
}

static void close_transfer(struct Transfer *transfer) {
    if (transfer->is_open)
        curl_multi_remove_handle(transfer->trip->carrier->multi, transfer->curl);
    transfer->is_open = false;
}

void peers_finish(Trip *trip) {
    for (size_t i = 0; i < trip->count; i++) {
        close_transfer(&trip->transfers[i]);
        curl_easy_cleanup(trip->transfers[i].curl);
        curl_slist_free_all(trip->transfers[i].headers);
    }
    trip->count = 0;
    if (!trip->carrier)
        return;
    pthread_mutex_lock(&trip->peers->lock);
    trip->carrier->next = trip->peers->idle;
    trip->peers->idle = trip->carrier;
    pthread_mutex_unlock(&trip->peers->lock);
    trip->carrier = NULL;
}

static void end_trip(void *trip) {
    peers_finish(trip);
}

static void take_carrier(Trip *trip) {
    /* More than there are nodes, so that no connection is closed to make room. */
    const long kept_connections = 1024;
    Peers *peers = trip->peers;
    pthread_mutex_lock(&peers->lock);
    trip->carrier = peers->idle;
    peers->idle = trip->carrier ? trip->carrier->next : NULL;
    pthread_mutex_unlock(&peers->lock);
    if (!trip->carrier)
        trip->carrier = task_require(trip->task, calloc(1, sizeof(Carrier)));
    if (!trip->carrier->multi)
        trip->carrier->multi = task_require(trip->task, curl_multi_init());
    curl_multi_setopt(trip->carrier->multi, CURLMOPT_MAXCONNECTS, kept_connections);
}

static void note_status(struct Transfer *transfer) {
    long status = 0;
    curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &status);
    transfer->request->status = (int)status;
}

static void keep_piece(Task *task, void *context) {
    (void)task;
    struct Transfer *transfer = context;
    note_status(transfer);
    buffer_add(&transfer->request->reply, transfer->piece);
    buffer_drain(&transfer->request->reply);
}

/* A failure must not jump through libcurl. */
static size_t on_body(char *bytes, size_t size, size_t count, void *context) {
    struct Transfer *transfer = context;
    Trip *trip = transfer->trip;
    transfer->piece = (Text){bytes, size * count};
    trip->has_failed = trip->has_failed || !task_try(trip->task, keep_piece, transfer);
    return trip->has_failed ? 0 : size * count;
}

static void add_header(struct Transfer *transfer, const char *line) {
    transfer->headers =
        task_require(transfer->trip->task, curl_slist_append(transfer->headers, line));
}

/* The token goes to the URL that the database names and nowhere else: no proxy, no redirection. */
static void open_transfer(Trip *trip, PeerRequest *request) {
    const Peers *peers = trip->peers;
    struct Transfer *transfer = request->transfer = &trip->transfers[trip->count++];
    *transfer = (struct Transfer){.trip = trip, .request = request};
    CURL *curl = transfer->curl = task_require(trip->task, curl_easy_init());
    add_header(transfer, "Expect:");
    if (*peers->token)
        add_header(transfer,
                   text_format(&trip->task->arena, "Authorization: Bearer %s", peers->token).bytes);
    for (size_t i = 0; i < request->headers.count; i++)
        add_header(transfer, request->headers.items[i].bytes);
    curl_easy_setopt(curl, CURLOPT_URL, request->url);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    if (*peers->ca_file)
        curl_easy_setopt(curl, CURLOPT_CAINFO, peers->ca_file);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, transfer->headers);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body.length);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request->body.bytes);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    transfer->is_open = curl_multi_add_handle(trip->carrier->multi, curl) == CURLM_OK;
    task_require(trip->task, transfer->is_open ? transfer : NULL);
}

/* Returns whether some transfers are still open. */
static bool advance(Trip *trip) {
    int running = 0;
    curl_multi_perform(trip->carrier->multi, &running);
    if (trip->has_failed)
        task_raise(trip->task);
    for (const CURLMsg *message;
         (message = curl_multi_info_read(trip->carrier->multi, &(int){0}));) {
        struct Transfer *transfer = trip->transfers;
        while (transfer->curl != message->easy_handle)
            transfer++;
        PeerRequest *request = transfer->request;
        request->is_done = message->data.result == CURLE_OK;
        snprintf(request->fault, sizeof request->fault, "%s",
                 curl_easy_strerror(message->data.result));
        note_status(transfer);
        close_transfer(transfer);
    }
    return running > 0;
}

Trip *peers_start(Peers *peers, Task *task, PeerRequest *requests, size_t count) {
    Trip *trip = ARENA_NEW(&task->arena, Trip);
    *trip = (Trip){peers, task, .transfers = ARENA_ARRAY(&task->arena, struct Transfer, count)};
    if (!count)
        return trip;
    task_defer(task, end_trip, trip);
    take_carrier(trip);
    for (size_t i = 0; i < count; i++)
        open_transfer(trip, &requests[i]);
    advance(trip);
    return trip;
}

void peers_wait(Trip *trip, PeerIsAlive *is_alive, void *context) {
    const Micros glance = 50 * MILLISECOND;
    for (Micros next_glance = clock_steady() + glance; trip->count && advance(trip);) {
        curl_multi_poll(trip->carrier->multi, NULL, 0, (int)(glance / MILLISECOND), NULL);
        if (clock_steady() < next_glance)
            continue;
        next_glance = clock_steady() + glance;
        task_check(trip->task);
        for (size_t i = 0; i < trip->count; i++) {
            struct Transfer *transfer = &trip->transfers[i];
            if (!transfer->is_open || is_alive(context, i))
                continue;
            snprintf(transfer->request->fault, sizeof transfer->request->fault,
                     "its heartbeat has stopped");
            close_transfer(transfer);
        }
    }
}

const char *peers_header(const PeerRequest *request, const char *name, size_t index) {
    struct curl_header *header;
    CURLHcode code = curl_easy_header(request->transfer->curl, name, index,
                                      CURLH_HEADER | CURLH_TRAILER, -1, &header);
    return code == CURLHE_OK ? header->value : NULL;
}
