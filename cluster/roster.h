/* The roster: the cluster's members and collections as the database last told, and where each shard
 * belongs. It never changes once it is read, and is freed by reference counting.
 *
 * No node decides for another. Each works out the same placement from the same rows, takes the
 * shards that fall to it, and says in its heartbeat which it has. */
#pragma once

#include "cluster/heads.h"

/* What a member has of one collection. */
typedef struct {
    uint64_t id;
    uint64_t version;
    bool is_current;         /* it is not far behind */
    VECTOR(uint32_t) shards; /* ascending */
} Holding;

typedef VECTOR(Holding) Holdings;

typedef struct {
    Text name; /* these two are also C strings */
    Text url;
    Micros silence;  /* since its last heartbeat */
    bool is_alive;   /* it beats and serves */
    bool is_excused; /* it has not been away for long enough to lose its shards */
    Holdings holdings;
} Member;

typedef struct {
    Text name;
    Head head;
    uint32_t copies;       /* of each shard: its replicas, if there are that many members */
    const Member **placed; /* that many for each shard in turn */
} Placement;

typedef struct {
    atomic_size_t references;
    Task memory;
    VECTOR(Member) members;        /* by name */
    const Member *self;            /* may be NULL */
    VECTOR(Placement) collections; /* by name */
} Roster;

/* A member's own row. */
typedef struct {
    const char *name;
    const char *url;
    bool is_serving;
    Holdings holdings;
    Micros timeout;
    Micros grace;
} Heartbeat;

/* With `tells_others`, they read the roster at once. */
void roster_beat(Session *session, const Heartbeat *heartbeat, bool tells_others);

/* The session's task holds a reference. */
Roster *roster_read(Session *session, const char *own_name, Micros timeout);

Roster *roster_retain(Roster *roster);
void roster_release(Roster *roster);

/* Releases it when the task ends, and returns it. */
Roster *roster_adopt(Task *task, Roster *roster);

/* Each returns NULL if there is none. */
const Member *roster_member(const Roster *roster, Text name);
const Placement *roster_collection(const Roster *roster, Text name);
const Holding *roster_holding(const Member *member, uint64_t id);

bool roster_holds(const Member *member, uint64_t id, uint32_t shard);
bool roster_is_placed(const Placement *placement, uint32_t shard, const Member *member);

/* The writes that the member has yet to apply, in all collections, as of its last heartbeat. */
uint64_t roster_lag(const Roster *roster, const Member *member);

/* Rendezvous hashing: of some members, the one with the highest score gets the key. */
uint64_t roster_score(const Member *member, uint64_t key);
