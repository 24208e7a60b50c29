#include "cluster/roster.h"

#include "base/codec.h"
#include "cluster/schema.h"
#include "scatter/shards.h"
#include <stdlib.h>

static Text encode_holdings(Arena *arena, const Heartbeat *heartbeat) {
    Buffer out = buffer_in(arena);
    encode_number(&out, heartbeat->is_serving);
    for (size_t i = 0; i < heartbeat->holdings.count; i++) {
        const Holding *holding = &heartbeat->holdings.items[i];
        const uint64_t numbers[] = {holding->id, holding->version, holding->is_current,
                                    holding->shards.count};
        encode_numbers(&out, numbers, COUNT_OF(numbers));
        for (size_t j = 0; j < holding->shards.count; j++)
            encode_number(&out, holding->shards.items[j]);
    }
    return buffer_text(&out);
}

static Holding decode_holding(Arena *arena, Decoder *in) {
    Holding holding = {.id = decode_number(in)};
    holding.version = decode_number(in);
    holding.is_current = decode_number(in);
    for (uint32_t left = decode_below(in, MOST_SHARDS + 1); left; left--) {
        uint32_t shard = decode_below(in, MOST_SHARDS);
        VECTOR_PUSH(arena, &holding.shards, shard);
    }
    return holding;
}

/* If no member has beaten for a while, it was the database that was away, or all of them. That time
 * counts against none. */
void roster_beat(Session *session, const Heartbeat *heartbeat, bool tells_others) {
    SESSION_DO(
        session,
        "WITH excused AS (UPDATE members SET placed_until = placed_until + (now() - latest)"
        "    FROM (SELECT max(seen) AS latest FROM members) l"
        "    WHERE name <> $1 AND placed_until > latest AND now() - latest > $4 * interval '1 us'),"
        "  beat AS (INSERT INTO members VALUES ($1, $2, now(), now() + $5 * interval '1 us', $3)"
        "    ON CONFLICT (name) DO UPDATE SET url = $2, seen = now(),"
        "    placed_until = excluded.placed_until, holdings = $3) "
        "SELECT pg_notify('" SCHEMA_CHANNEL "', '') WHERE $6 <> 0",
        sql_text(text_of(heartbeat->name)), sql_text(text_of(heartbeat->url)),
        sql_bytes(encode_holdings(&session_task(session)->arena, heartbeat)),
        sql_number((uint64_t)heartbeat->timeout), sql_number((uint64_t)heartbeat->grace),
        sql_number(tells_others));
    session_require_quiet(session);
}

const Member *roster_member(const Roster *roster, Text name) {
    for (size_t i = 0; i < roster->members.count; i++)
        if (text_equal(roster->members.items[i].name, name))
            return &roster->members.items[i];
    return NULL;
}

const Placement *roster_collection(const Roster *roster, Text name) {
    const Placement *all = roster->collections.items;
    return all ? bsearch(&name, all, roster->collections.count, sizeof *all, text_order) : NULL;
}

const Holding *roster_holding(const Member *member, uint64_t id) {
    for (size_t i = 0; i < member->holdings.count; i++)
        if (member->holdings.items[i].id == id)
            return &member->holdings.items[i];
    return NULL;
}

bool roster_holds(const Member *member, uint64_t id, uint32_t shard) {
    const Holding *holding = roster_holding(member, id);
    return holding && holding->shards.count &&
           node_set_contains((NodeSet){holding->shards.items, holding->shards.count}, shard);
}

bool roster_is_placed(const Placement *placement, uint32_t shard, const Member *member) {
    for (uint32_t i = 0; i < placement->copies; i++)
        if (placement->placed[(size_t)shard * placement->copies + i] == member)
            return true;
    return false;
}

uint64_t roster_lag(const Roster *roster, const Member *member) {
    uint64_t lag = 0;
    for (size_t i = 0; i < roster->collections.count; i++) {
        const Head *head = &roster->collections.items[i].head;
        const Holding *holding = roster_holding(member, head->id);
        lag += head->version - (holding ? MIN(holding->version, head->version) : 0);
    }
    return lag;
}

uint64_t roster_score(const Member *member, uint64_t key) {
    const uint64_t both[] = {text_hash(member->name), key};
    return text_hash((Text){(const char *)both, sizeof both});
}

typedef struct {
    const Member *member;
    size_t load;
} Candidate;

/* The member with the highest score that lacks the shard. Those go first that need every shard that
 * is left to reach their share, and then those that are below it. Plain rendezvous hashing would
 * give one of three nodes half of 16 shards too often. */
static const Member *choose(Candidate *candidates, size_t count, const Placement *placement,
                            uint32_t shard) {
    size_t places = (size_t)placement->head.shards * placement->copies;
    size_t left = placement->head.shards - shard;
    Candidate *best = NULL;
    uint64_t best_score = 0;
    for (Candidate *candidate = candidates; candidate < candidates + count; candidate++) {
        uint64_t needs_it = candidate->load + left <= places / count;
        uint64_t has_room = candidate->load * count < places;
        uint64_t score = needs_it << 63 | has_room << 62 |
                         roster_score(candidate->member, placement->head.id + shard) >> 2;
        if (roster_is_placed(placement, shard, candidate->member) || (best && score <= best_score))
            continue;
        best = candidate;
        best_score = score;
    }
    assert(best);
    best->load++;
    return best->member;
}

/* A member that is away keeps what it has for a while, but gets nothing of a new collection. */
static void place(Roster *roster, Placement *placement) {
    Arena *arena = &roster->memory.arena;
    const Head *head = &placement->head;
    Candidate *candidates = ARENA_ZEROED(arena, Candidate, roster->members.count);
    size_t count = 0;
    for (const Member *member = roster->members.items;
         member < roster->members.items + roster->members.count; member++)
        if (member->is_alive || (member->is_excused && roster_holding(member, head->id)))
            candidates[count++].member = member;
    placement->copies = (uint32_t)MIN(head->replicas, count);
    size_t places = (size_t)head->shards * placement->copies;
    placement->placed = ARENA_ZEROED(arena, const Member *, places);
    for (size_t at = 0; at < places; at++)
        placement->placed[at] =
            choose(candidates, count, placement, (uint32_t)(at / placement->copies));
}

typedef struct {
    Roster *roster;
    Session *session;
    Micros timeout;
    NamedHeads heads;
} Reading;

/* The roster's memory is a task of its own, whose failures are passed on to the session's. */
static void in_roster(Task *task, Roster *roster, TaskBody *body, void *context) {
    if (task_try(&roster->memory, body, context))
        return;
    task->error = roster->memory.error;
    task_raise(task);
}

static void add_member(Task *task, void *context) {
    const Reading *reading = context;
    Session *session = reading->session;
    Member member = {.name = text_copy(&task->arena, session_bytes(session))};
    member.url = text_copy(&task->arena, session_bytes(session));
    member.silence = (Micros)session_number(session);
    member.is_excused = session_number(session);
    Decoder in = {task, session_bytes(session)};
    member.is_alive = decode_number(&in) && member.silence < reading->timeout;
    while (in.rest.length) {
        Holding holding = decode_holding(&task->arena, &in);
        VECTOR_PUSH(&task->arena, &member.holdings, holding);
    }
    VECTOR_PUSH(&task->arena, &reading->roster->members, member);
}

static void add_collections(Task *task, void *context) {
    const Reading *reading = context;
    for (size_t i = 0; i < reading->heads.count; i++) {
        Placement placement = {text_copy(&task->arena, reading->heads.items[i].name),
                               .head = reading->heads.items[i].head};
        if (placement.head.shards)
            place(reading->roster, &placement);
        VECTOR_PUSH(&task->arena, &reading->roster->collections, placement);
    }
}

Roster *roster_read(Session *session, const char *own_name, Micros timeout) {
    Task *task = session_task(session);
    Roster *roster = task_require(task, calloc(1, sizeof *roster));
    atomic_init(&roster->references, 1);
    task_init(&roster->memory);
    roster_adopt(task, roster);
    Reading reading = {roster, session, timeout, heads_read_all(session, &task->arena)};
    session_start(session,
                  "SELECT name, url, (extract(epoch FROM now() - seen) * 1e6)::bigint,"
                  " (placed_until > now())::int::bigint, holdings FROM members ORDER BY name",
                  NULL, 0);
    while (session_next(session))
        in_roster(task, roster, add_member, &reading);
    in_roster(task, roster, add_collections, &reading);
    roster->self = roster_member(roster, text_of(own_name));
    return roster;
}

Roster *roster_retain(Roster *roster) {
    if (roster)
        atomic_fetch_add(&roster->references, 1);
    return roster;
}

void roster_release(Roster *roster) {
    if (!roster || atomic_fetch_sub(&roster->references, 1) > 1)
        return;
    task_finish(&roster->memory);
    free(roster);
}

static void release(void *roster) {
    roster_release(roster);
}

Roster *roster_adopt(Task *task, Roster *roster) {
    task_defer(task, release, roster);
    return roster;
}
