#include "cluster/routing.h"

#include "cluster/node.h"
#include <inttypes.h>
#include <stdlib.h>

/* The indexes of a broad workload take up to about this much for each node of the data. A budget
 * that has room for that gains nothing from routing, and would only pay for the hop. */
enum { INDEX_BYTES_PER_NODE = 32 };

bool routing_is_on(const View *view, const Roster *roster) {
    Routing routing = view->cluster->options.routing;
    const Placement *placement =
        roster && routing == ROUTING_AUTO ? roster_collection(roster, view->name) : NULL;
    if (!placement)
        return routing == ROUTING_ON;
    uint64_t nodes = placement->head.nodes;
    if (placement->head.shards)
        nodes = nodes * placement->copies / MAX(roster->members.count, 1);
    return shared_options(view->shards.home->shared).budget / INDEX_BYTES_PER_NODE < nodes;
}

bool routing_applies(const View *view) {
    Cluster *cluster = view->cluster;
    pthread_mutex_lock(&cluster->lock);
    bool applies = routing_is_on(view, cluster->roster);
    pthread_mutex_unlock(&cluster->lock);
    return applies;
}

bool routing_is_alive(Cluster *cluster, Text name) {
    pthread_mutex_lock(&cluster->lock);
    const Member *member = cluster->roster ? roster_member(cluster->roster, name) : NULL;
    bool is_alive = member && member->is_alive;
    pthread_mutex_unlock(&cluster->lock);
    return is_alive;
}

/* Without the database, nothing tells whether another node still answers. */
const Member *routing_choose(const View *view, Text shape) {
    const Roster *roster = postgres_is_confirmed(view->cluster->postgres)
                               ? node_roster(view->cluster, view->task)
                               : NULL;
    const Member *best = NULL;
    uint64_t key = text_hash(shape);
    for (size_t i = 0; roster && i < roster->members.count; i++) {
        const Member *member = &roster->members.items[i];
        const Holding *holding = roster_holding(member, view->id);
        if (member->is_alive && holding && holding->is_current &&
            (!best || roster_score(member, key) > roster_score(best, key)))
            best = member;
    }
    return best && best != roster->self ? best : NULL;
}

typedef struct {
    Cluster *cluster;
    const Member *member;
} Forwarding;

static bool is_member_alive(void *context, size_t request) {
    (void)request;
    const Forwarding *forwarding = context;
    return routing_is_alive(forwarding->cluster, forwarding->member->name);
}

static void end_forwarding(void *cluster) {
    atomic_fetch_sub(&((Cluster *)cluster)->forwarded, 1);
}

Trip *routing_forward(const View *view, const Member *member, PeerRequest *request) {
    /* Half of a node's workers for reads. More queries that wait on other nodes mean that those are
     * the busier ones. */
    enum { MOST_FORWARDED = 16 };
    Cluster *cluster = view->cluster;
    Task *task = view->task;
    size_t others = atomic_fetch_add(&cluster->forwarded, 1);
    task_defer(task, end_forwarding, cluster);
    if (others >= MOST_FORWARDED)
        return NULL;
    request->url = text_format(&task->arena, "%s/v1/collections/%.*s/query", member->url.bytes,
                               TEXT_ARGUMENTS(view->name))
                       .bytes;
    Text line = text_format(&task->arena, ROUTING_HEADER ": %" PRIx64 "-%" PRIx64, view->id,
                            view->shards.version);
    VECTOR_PUSH(&task->arena, &request->headers, line);
    Trip *trip = peers_start(cluster->peers, task, request, 1);
    peers_wait(trip, is_member_alive, &(Forwarding){cluster, member});
    return trip;
}

Freshness routing_freshness(Task *task, const char *header) {
    char *end = NULL;
    Freshness freshness = {.id = strtoull(header, &end, 16)};
    if (!freshness.id || *end != '-')
        task_fail(task, ERROR_BAD_REQUEST,
                  "the header " ROUTING_HEADER " is for the nodes of a cluster");
    freshness.version = strtoull(end + 1, NULL, 16);
    return freshness;
}
