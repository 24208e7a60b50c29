#include "cluster/calls.h"

#include "base/codec.h"
#include "cluster/copies.h"
#include "cluster/follower.h"
#include "cluster/routing.h"
#include "scatter/shard.h"
#include <inttypes.h>

/* Changes with any message, since the nodes of a cluster must agree on them. */
enum { PROTOCOL = 1 };

/* What all the calls of a message have in common. */
typedef struct {
    Text name;
    uint64_t id;
    uint64_t version;
    bool is_local;
    bool is_report;
    Micros time_left;
} Subject;

typedef enum {
    OUTCOME_ANSWERED,
    OUTCOME_ABSENT,   /* the node does not have the shard, or not yet */
    OUTCOME_ELSEWHEN, /* it has it as of another version only */
    OUTCOME_FAILED,   /* the node cannot be reached */
} Outcome;

/* The answering side. */

static Copy *copy_of(Replica *replica, const Subject *subject, uint32_t shard) {
    Copy *copy = replica->id != subject->id     ? NULL
                 : !replica->shard_count        ? &replica->home
                 : shard < replica->shard_count ? &replica->shards[shard]
                                                : NULL;
    return copy && copy->collection && replica->following.fault.code != ERROR_DAMAGED ? copy : NULL;
}

/* With the lock. A copy that is behind is waited for as long as the query may take. One that is
 * still being made may take minutes, so that wait is short. */
static Copy *await_copy(Replica *replica, Task *task, const Subject *subject, uint32_t shard) {
    Cluster *cluster = replica->cluster;
    Micros began = clock_steady();
    uint64_t run = 0;
    for (;;) {
        Copy *copy = copy_of(replica, subject, shard);
        if (subject->is_local || (copy && copy->position.version >= subject->version))
            return copy;
        run = run ? run : follower_wake(replica);
        bool is_coming = replica->following.is_running || (!copy && replica->filling.is_running);
        bool is_overdue =
            replica->following.ended > run + 1 && (copy || !replica->filling.is_running);
        Micros patience =
            copy ? subject->time_left : MIN(subject->time_left, cluster->options.timeout);
        if (!is_coming || is_overdue || !follower_wait(cluster, task, began + patience))
            return NULL;
    }
}

/* `other_version` is for OUTCOME_ELSEWHEN. */
static Outcome answer_call(Cluster *cluster, Task *task, const Subject *subject, ShardCall *call,
                           uint64_t *other_version) {
    Loan *loan = copies_begin_loan(cluster, task);
    pthread_mutex_lock(&cluster->lock);
    Replica *replica = copies_replica(cluster, subject->name);
    if (replica)
        replica->users++;
    Copy *copy = replica ? await_copy(replica, task, subject, call->shard) : NULL;
    if (copy) {
        *other_version = copy->position.version;
        uint64_t version = replica->shard_count ? subject->version : copy->position.version;
        copies_lend(copy,
                    version <= copy->position.version ? copies_snapshot_at(copy, version) : NULL,
                    loan);
    }
    if (replica)
        replica->users--;
    pthread_mutex_unlock(&cluster->lock);
    if (!loan->snapshot)
        return copy ? OUTCOME_ELSEWHEN : OUTCOME_ABSENT;
    Buffer reply = buffer_in(call->arena);
    const ClusterOptions *options = &cluster->options;
    if (subject->is_report) {
        options->report(options->context, loan->collection, loan->snapshot, call->request, &reply);
    } else if (shard_answer(loan->collection, loan->snapshot, call->request, &reply)) {
        pthread_mutex_lock(&cluster->lock);
        replica = copies_find_replica(cluster, subject->name);
        copy = replica ? copy_of(replica, subject, call->shard) : NULL;
        if (copy && copy->collection == loan->collection)
            copies_pin(copy, loan->snapshot, subject->version, options->page_time);
        pthread_mutex_unlock(&cluster->lock);
    }
    call->reply = buffer_text(&reply);
    return OUTCOME_ANSWERED;
}

static void write_subject(Buffer *out, const Subject *subject) {
    const uint64_t numbers[] = {PROTOCOL,           subject->id,
                                subject->version,   subject->is_local,
                                subject->is_report, (uint64_t)subject->time_left};
    encode_numbers(out, numbers, COUNT_OF(numbers));
    encode_text(out, subject->name);
}

static Subject read_subject(Decoder *in) {
    if (!in->rest.length || *in->rest.bytes != PROTOCOL)
        task_fail(in->task, ERROR_BAD_REQUEST,
                  "this route is for the nodes of a cluster, which must all run one release");
    decode_number(in);
    Subject subject = {.id = decode_number(in)};
    subject.version = decode_number(in);
    subject.is_local = decode_number(in);
    subject.is_report = decode_number(in);
    subject.time_left = (Micros)(decode_number(in) & INT64_MAX / 2);
    subject.name = decode_text(in);
    collection_check_name(in->task, subject.name);
    return subject;
}

void calls_serve(Cluster *cluster, Task *task, Text message, Buffer *out) {
    Decoder in = {task, message};
    Subject subject = read_subject(&in);
    Arena *scratch = task_new_arena(task);
    for (; in.rest.length; arena_free(scratch)) {
        ShardCall call = {.shard = decode_below(&in, MOST_SHARDS), .arena = scratch};
        call.request = decode_text(&in);
        uint64_t other_version = 0;
        encode_number(out, answer_call(cluster, task, &subject, &call, &other_version));
        encode_number(out, other_version);
        encode_text(out, call.reply);
    }
}

/* The asking side. */

typedef struct {
    ShardCall *call;
    const Member *target; /* in this round; NULL for this node */
    bool is_fixed;        /* no other will do */
    bool is_answered;
    bool was_tried_here;
    TextList tried; /* the names of the others */
    Text last_fault;
} Delivery;

typedef struct {
    View *view;
    Task *task;
    Subject subject;
    const Roster *roster;
    uint64_t affinity;
    bool is_routed;
    Delivery *deliveries;
    size_t count;
    VECTOR(const Member *) targets; /* of this round */
} Courier;

static bool has_tried(const Delivery *delivery, const Member *member) {
    for (size_t i = 0; i < delivery->tried.count; i++)
        if (text_equal(delivery->tried.items[i], member->name))
            return true;
    return false;
}

/* 0 if the member is not worth asking. */
static uint64_t merit_of(const Courier *courier, const Delivery *delivery, const Member *member) {
    const Roster *roster = courier->roster;
    const Placement *placement = roster_collection(roster, courier->subject.name);
    uint64_t id = courier->subject.id;
    uint32_t shard = delivery->call->shard;
    bool is_self = member == roster->self;
    bool holds = roster_holds(member, id, shard);
    bool is_placed =
        placement && placement->head.id == id && roster_is_placed(placement, shard, member);
    if ((is_self ? delivery->was_tried_here : !member->is_alive || has_tried(delivery, member)) ||
        (!holds && !is_placed))
        return 0;
    uint64_t rank = 1U + holds + (holds && roster_holding(member, id)->is_current);
    bool is_favourite = is_self && !courier->is_routed;
    return rank << 62 | (uint64_t)is_favourite << 61 |
           roster_score(member, courier->affinity + shard) >> 3;
}

/* Returns false if no node is left to try. This one is tried last of all, whatever the roster says.
 */
static bool choose_target(const Courier *courier, Delivery *delivery) {
    const Roster *roster = courier->roster;
    if (delivery->is_fixed)
        return !delivery->was_tried_here && !delivery->tried.count;
    uint64_t best = 0;
    delivery->target = NULL;
    for (size_t i = 0; roster && i < roster->members.count; i++) {
        const Member *member = &roster->members.items[i];
        uint64_t merit = merit_of(courier, delivery, member);
        if (merit > best)
            delivery->target = member == roster->self ? NULL : member;
        best = MAX(best, merit);
    }
    return best || !delivery->was_tried_here;
}

static void note_outcome(Courier *courier, Delivery *delivery, Outcome outcome,
                         uint64_t other_version) {
    View *view = courier->view;
    delivery->is_answered = outcome == OUTCOME_ANSWERED;
    if (outcome == OUTCOME_ELSEWHEN)
        view->other_version =
            view->other_version ? MIN(view->other_version, other_version) : other_version;
    if (delivery->target)
        VECTOR_PUSH(&courier->task->arena, &delivery->tried, delivery->target->name);
    else
        delivery->was_tried_here = true;
}

static bool goes_to(const Delivery *delivery, const Member *target) {
    return !delivery->is_answered && delivery->target == target;
}

static PeerRequest write_message(Courier *courier, Arena *arena, const Member *target) {
    Buffer body = buffer_in(arena);
    write_subject(&body, &courier->subject);
    for (const Delivery *delivery = courier->deliveries;
         delivery < courier->deliveries + courier->count; delivery++) {
        if (!goes_to(delivery, target))
            continue;
        encode_number(&body, delivery->call->shard);
        encode_text(&body, delivery->call->request);
    }
    return (PeerRequest){text_format(arena, "%s" CALLS_PATH, target->url.bytes).bytes,
                         .body = buffer_text(&body), .reply = buffer_in(arena)};
}

static void read_replies(Courier *courier, const Member *target, const PeerRequest *request) {
    Arena *arena = &courier->task->arena;
    Decoder in = {courier->task, buffer_text(&request->reply)};
    bool has_replies = request->is_done && request->status == 200;
    for (Delivery *delivery = courier->deliveries; delivery < courier->deliveries + courier->count;
         delivery++) {
        if (!goes_to(delivery, target))
            continue;
        Outcome outcome = has_replies ? decode_below(&in, OUTCOME_FAILED) : OUTCOME_FAILED;
        uint64_t other_version = has_replies ? decode_number(&in) : 0;
        if (has_replies)
            delivery->call->reply = text_copy(delivery->call->arena, decode_text(&in));
        else if (request->is_done)
            delivery->last_fault = text_format(arena, "; %s answered with status %d",
                                               target->name.bytes, request->status);
        else
            delivery->last_fault =
                text_format(arena, "; %s: %s", target->name.bytes, request->fault);
        note_outcome(courier, delivery, outcome, other_version);
    }
}

static bool is_target_alive(void *context, size_t request) {
    const Courier *courier = context;
    return routing_is_alive(courier->view->cluster, courier->targets.items[request]->name);
}

/* This node does its own calls while the others do theirs. */
static void run_round(Courier *courier, Arena *scratch) {
    Cluster *cluster = courier->view->cluster;
    Task *task = courier->task;
    PeerRequest *requests = ARENA_ARRAY(scratch, PeerRequest, courier->targets.count);
    for (size_t i = 0; i < courier->targets.count; i++)
        requests[i] = write_message(courier, scratch, courier->targets.items[i]);
    Trip *trip = peers_start(cluster->peers, task, requests, courier->targets.count);
    for (Delivery *delivery = courier->deliveries; delivery < courier->deliveries + courier->count;
         delivery++) {
        uint64_t other_version = 0;
        if (!goes_to(delivery, NULL))
            continue;
        Outcome outcome =
            answer_call(cluster, task, &courier->subject, delivery->call, &other_version);
        note_outcome(courier, delivery, outcome, other_version);
    }
    peers_wait(trip, is_target_alive, courier);
    for (size_t i = 0; i < courier->targets.count; i++)
        read_replies(courier, courier->targets.items[i], &requests[i]);
    peers_finish(trip);
    arena_free(scratch);
}

/* Returns a delivery for which no node is left, or NULL. `is_done` tells whether all are answered.
 */
static const Delivery *plan_round(Courier *courier, bool *is_done) {
    *is_done = true;
    courier->targets.count = 0;
    for (Delivery *delivery = courier->deliveries; delivery < courier->deliveries + courier->count;
         delivery++) {
        if (delivery->is_answered)
            continue;
        *is_done = false;
        if (!choose_target(courier, delivery))
            return delivery;
        bool is_listed = !delivery->target;
        for (size_t i = 0; i < courier->targets.count; i++)
            is_listed |= courier->targets.items[i] == delivery->target;
        if (!is_listed)
            VECTOR_PUSH(&courier->task->arena, &courier->targets, delivery->target);
    }
    return NULL;
}

static _Noreturn void fail_as_missing(const Courier *courier, const Delivery *delivery) {
    View *view = courier->view;
    const Placement *now = courier->roster ? roster_collection(courier->roster, view->name) : NULL;
    view->is_outdated =
        view->other_version || (courier->roster && (!now || now->head.id != view->id));
    task_fail(courier->task, ERROR_UNAVAILABLE,
              "no node can give shard %" PRIu32 " of %.*s now%.*s", delivery->call->shard,
              TEXT_ARGUMENTS(view->name), TEXT_ARGUMENTS(delivery->last_fault));
}

/* When the roster's nodes are used up, a fresh one is read, once: a shard may just have moved. */
static void deliver(Courier *courier) {
    Cluster *cluster = courier->view->cluster;
    Task *task = courier->task;
    Arena *scratch = task_new_arena(task);
    bool has_refreshed = false;
    for (bool is_done;;) {
        const Delivery *stuck = plan_round(courier, &is_done);
        if (is_done)
            return;
        if (stuck && (has_refreshed || stuck->is_fixed || courier->view->other_version ||
                      !postgres_is_confirmed(cluster->postgres)))
            fail_as_missing(courier, stuck);
        if (!stuck) {
            run_round(courier, scratch);
            continue;
        }
        node_refresh(cluster);
        has_refreshed = true;
        courier->roster = node_roster(cluster, task);
        for (size_t i = 0; i < courier->count; i++) {
            courier->deliveries[i].tried.count = 0;
            courier->deliveries[i].was_tried_here = false;
        }
    }
}

static Courier courier_for(View *view, Task *task, ShardCall *calls, size_t count) {
    Cluster *cluster = view->cluster;
    if (task->slice_end)
        task_fail(task, ERROR_NEEDS_WORKER, "other nodes have to be asked");
    Micros time_left = task->deadline ? MAX(task->deadline - clock_steady(), 0)
                                      : shared_options(engine_shared(cluster->engine)).query_time;
    Courier courier = {
        view,
        task,
        {view->name, view->id, view->shards.version, view->is_local, .time_left = time_left},
        node_roster(cluster, task),
        .deliveries = ARENA_ZEROED(&task->arena, Delivery, count),
        .count = count};
    for (size_t i = 0; i < count; i++)
        courier.deliveries[i] = (Delivery){&calls[i], .last_fault = TEXT("")};
    view->other_version = 0;
    return courier;
}

void calls_ask(void *view, Task *task, ShardCall *calls, size_t count, uint64_t affinity) {
    Courier courier = courier_for(view, task, calls, count);
    courier.is_routed = routing_is_on(view, courier.roster);
    courier.affinity = courier.is_routed ? affinity : 0;
    deliver(&courier);
}

static bool has_copy(const View *view, const Member *member, uint32_t shard) {
    return member->is_alive && (view->shards.count ? roster_holds(member, view->id, shard)
                                                   : roster_holding(member, view->id) != NULL);
}

/* A shard that the roster shows on no node is sought as for a query. */
ShardCalls calls_report(View *view, Text request, bool once) {
    Task *task = view->task;
    const Roster *roster = once ? NULL : node_roster(view->cluster, task);
    ShardCalls calls = {0};
    VECTOR(const Member *) holders = {0};
    for (uint32_t shard = 0; shard < MAX(view->shards.count, 1); shard++) {
        size_t before = holders.count;
        for (size_t i = 0; roster && i < roster->members.count; i++)
            if (has_copy(view, &roster->members.items[i], shard))
                VECTOR_PUSH(&task->arena, &holders, &roster->members.items[i]);
        if (holders.count == before)
            VECTOR_PUSH(&task->arena, &holders, NULL);
        while (calls.count < holders.count)
            VECTOR_PUSH(&task->arena, &calls, (ShardCall){shard, request, .arena = &task->arena});
    }
    Courier courier = courier_for(view, task, calls.items, calls.count);
    courier.subject.is_report = true;
    for (size_t i = 0; roster && i < calls.count; i++) {
        courier.deliveries[i].is_fixed = holders.items[i] != NULL;
        courier.deliveries[i].target = holders.items[i] == roster->self ? NULL : holders.items[i];
    }
    deliver(&courier);
    return calls;
}
