#include "cli/loading/sender.h"

#include <inttypes.h>
#include <pthread.h>

#include "base/threads/side_job.h"

#define LARGEST_REQUEST (2 * MIB) /* the daemon reuses the memory of bodies this small */
enum { DOCUMENTS_PER_BATCH = 2000, ROOM_FOR_A_NAME = 8192 };

/* One batch at a time is on its way, so documents are stored in their order. */
struct Flight {
    Client *client; /* its own, since the loader may ask other things meanwhile */
    const char *target;
    DocumentBatch batch;
    SideJob *job; /* NULL if none is on its way */
    Reply reply;  /* in the job's memory */
};

Sender sender_begin(Client *client, Tally *tally, const char *parameters, size_t body_limit) {
    Arena *arena = tally->arena;
    struct Flight *flight = ARENA_NEW(arena, struct Flight);
    *flight = (struct Flight){client_duplicate(arena->task, client),
                              text_format(arena, "/documents?%s", parameters).bytes,
                              .batch.body = buffer_in(arena)};
    return (Sender){client,
                    tally,
                    parameters,
                    MAX(MIN(body_limit, LARGEST_REQUEST), 1),
                    .batch.body = buffer_in(arena),
                    .flight = flight,
                    .sent_dtds = map_in(arena)};
}

bool sender_batches(const Sender *sender, size_t size) {
    return size < sender->request_size && size + ROOM_FOR_A_NAME <= sender->request_size;
}

/* A refusal of what was sent fails the task; any other failure also ends the loading. */
static const cJSON *send_request(Sender *sender, Task *task, const char *method, const char *target,
                                 Source body) {
    sender->has_failed = true;
    Reply reply =
        client_send(sender->client, &task->arena, (ClientRequest){method, target, body, NULL});
    sender->has_failed =
        reply.status >= 300 && reply.status != 400 && reply.status != 413 && reply.status != 422;
    if (reply.status >= 300)
        task_fail(task, ERROR_BAD_DOCUMENT, "%s", client_problem(&task->arena, &reply));
    return client_parse(&task->arena, &reply);
}

static void post_batch(Task *task, void *context) {
    struct Flight *flight = context;
    ClientRequest request = {"POST", flight->target, source_of(buffer_text(&flight->batch.body)),
                             NULL};
    flight->reply = client_require(flight->client, &task->arena, request);
}

static void wait_for_flight(Task *task, void *job) {
    (void)task;
    side_job_wait(job);
}

typedef struct {
    Tally *tally;
    struct Flight flight;
} Landing;

static void tally_batch(Task *task, void *context) {
    const Landing *landing = context;
    const DocumentBatch *batch = &landing->flight.batch;
    const cJSON *outcomes =
        fields_get(client_parse(&task->arena, &landing->flight.reply), "documents");
    const cJSON *outcome = outcomes ? outcomes->child : NULL;
    for (size_t i = 0; i < batch->documents.count && outcome; i++, outcome = outcome->next)
        tally_outcome(landing->tally, task, batch->documents.items[i], outcome);
}

/* Waits for the batch that is on its way, and sends the one in hand, if there is one. The answer is
 * read after that, so that the daemon does not wait for it. */
static void take_off(Sender *sender, Task *task) {
    struct Flight *flight = sender->flight;
    Task *owner = sender->tally->arena->task;
    bool had_failed = sender->has_failed;
    sender->has_failed = true;
    if (flight->job && !task_try(owner, wait_for_flight, flight->job)) {
        flight->job = NULL;
        task->error = owner->error;
        task_raise(task);
    }
    Landing landing = {sender->tally, *flight};
    flight->batch = sender->batch;
    flight->job = flight->batch.documents.count ? side_job_start(owner, post_batch, flight) : NULL;
    sender->batch = landing.flight.batch;
    sender->batch.body.length = sender->batch.documents.count = 0;
    if (landing.flight.job) {
        if (!task_run(tally_batch, &landing, &task->error))
            task_raise(task);
        side_job_end(landing.flight.job);
    }
    sender->has_failed = had_failed;
}

/* The second turn has nothing to send, and waits for the first. */
void sender_flush(Sender *sender, Task *task) {
    take_off(sender, task);
    take_off(sender, task);
}

/* If a DTD replaces another of its name, the batch in hand is sent first: its documents need the
 * old one. */
void sender_send_dtds(Sender *sender, Task *task, const LocalDtds *dtds) {
    for (const LocalDtd *dtd = dtds->items; dtd < dtds->items + dtds->count; dtd++) {
        uint64_t key = text_hash(dtd->name) >> 1;
        uint64_t hash = text_hash(dtd->content) | 1;
        if (map_get(&sender->sent_dtds, key) == hash)
            continue;
        sender_flush(sender, task);
        send_request(
            sender, task, "PUT",
            text_format(&task->arena, "/dtds/%s", client_escape(&task->arena, dtd->name)).bytes,
            source_of(dtd->content));
        *map_at(&sender->sent_dtds, key) = hash;
    }
}

static void add_to_batch(Sender *sender, Task *task, const Outgoing *document) {
    DocumentBatch *batch = &sender->batch;
    if (batch->documents.count == DOCUMENTS_PER_BATCH ||
        !sender_batches(sender, batch->body.length + document->size))
        take_off(sender, task);
    Json head = json_into(&batch->body);
    json_open_object(&head, NULL);
    json_text(&head, "name", document->name);
    json_integer(&head, "length", document->size);
    if (document->stamp)
        json_text(&head, "stamp", text_format(&task->arena, "%" PRIx64, document->stamp));
    if (document->format) {
        json_string(&head, "format", document->format);
        json_integer(&head, "line", document->line);
    }
    json_close_object(&head);
    buffer_add_byte(&batch->body, '\n');
    buffer_add(&batch->body, document->source.bytes);
    VECTOR_PUSH(sender->tally->arena, &batch->documents, document->origin);
}

/* One document that goes by itself. If it is uploaded, its parts go out on a thread of their own
 * while the daemon reads them. */
typedef struct {
    Sender *sender;
    const Outgoing *document;
    const char *target;
    Source body;
    const cJSON *outcome;

    const char *upload;
    Error upload_error;
} Putting;

static void send_parts(Task *task, void *context) {
    const Putting *putting = context;
    Sender *sender = putting->sender;
    size_t size = putting->document->size;
    Client *client = client_duplicate(task, sender->client);
    Input *input = input_open(task, putting->document->source);
    for (size_t offset = 0; offset < size;) {
        Text part = input_peek(input, sender->request_size);
        part.length = MIN(part.length, MIN(sender->request_size, size - offset));
        if (!part.length)
            task_fail(task, ERROR_SYSTEM, "the file has shrunk while it was read");
        /* An archive checks a member when its end is read, and that must be before it is stored. */
        if (offset + part.length == size)
            part.bytes = input_peek(input, part.length + 1).bytes;
        const char *target =
            text_format(&task->arena, "%s?offset=%zu", putting->upload, offset).bytes;
        client_require(client, &task->arena, (ClientRequest){"PUT", target, source_of(part), NULL});
        input_skip(input, part.length);
        offset += part.length;
        if (putting->document->source.file)
            terminal_advance(&sender->tally->progress, &task->arena, sender->done + (double)offset,
                             offset < size ? NULL : "reading");
    }
}

static void abandon_upload(Task *task, void *context) {
    const Putting *putting = context;
    client_send(client_duplicate(task, putting->sender->client), &task->arena,
                (ClientRequest){.method = "DELETE", .target = putting->upload});
}

static void *run_upload(void *context) {
    Putting *putting = context;
    if (!task_run(send_parts, putting, &putting->upload_error))
        task_run(abandon_upload, putting, &(Error){0});
    return NULL;
}

static void put_document(Task *task, void *context) {
    Putting *putting = context;
    putting->outcome = send_request(putting->sender, task, "PUT", putting->target, putting->body);
}

/* If the document is refused, its upload ends and the next part fails; if a part fails first, that
 * is the cause. */
static void put_in_parts(Task *task, Putting *putting) {
    const char *id = client_string(
        send_request(putting->sender, task, "POST", "/uploads", source_of(TEXT(""))), "upload");
    putting->upload = text_format(&task->arena, "/uploads/%s", id).bytes;
    putting->target = text_format(&task->arena, "%s&upload=%s&length=%zu", putting->target, id,
                                  putting->document->size)
                          .bytes;
    putting->body = source_of(TEXT(""));
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_upload, putting) != 0)
        task_fail(task, ERROR_SYSTEM, "cannot start a thread");
    bool stored = task_try(task, put_document, putting);
    pthread_join(thread, NULL);
    if (stored)
        return;
    task_run(abandon_upload, putting, &(Error){0});
    if (putting->upload_error.code && putting->upload_error.code != ERROR_NOT_FOUND) {
        task->error = putting->upload_error;
        putting->sender->has_failed = false;
    }
    task_raise(task);
}

/* Without a daemon nothing is uploaded, so the progress bar follows the reading of the file. */
static size_t show_reading(void *context, Task *task, size_t offset) {
    Sender *sender = context;
    terminal_advance(&sender->tally->progress, &task->arena, sender->done + (double)offset, NULL);
    return SIZE_MAX;
}

static void send_alone(Sender *sender, Task *task, const Outgoing *document) {
    sender_flush(sender, task);
    Buffer target = buffer_in(&task->arena);
    buffer_format(&target, "/documents/%s?stamp=%" PRIx64,
                  client_escape(&task->arena, document->name), document->stamp);
    if (document->format) /* the first of two parameters counts */
        buffer_format(&target, "&format=%s&line=%" PRIu64, document->format, document->line);
    buffer_format(&target, "&%s", sender->parameters);
    Putting putting = {sender, document, buffer_string(&target), .body = document->source};
    if (document->source.file)
        putting.body =
            (Source){.file = document->source.file, .await = show_reading, .context = sender};
    if (client_api(sender->client))
        put_document(task, &putting);
    else
        put_in_parts(task, &putting);
    tally_outcome(sender->tally, task, document->origin, putting.outcome);
}

void sender_send(Sender *sender, Task *task, const Outgoing *document) {
    (sender_batches(sender, document->size) ? add_to_batch : send_alone)(sender, task, document);
    sender->tally->bytes += (double)document->size;
}
