#include "miner/advisor.h"

#include "base/sort.h"

#include <math.h>

typedef struct {
    const Proposal *proposal;    /* NULL for an index that nothing asks for */
    const Index *existing;       /* NULL for a new one */
    const ForeignIndex *foreign; /* or NULL */
    size_t needs; /* what is known of the proposal's size; SIZE_MAX if it is no good at any */
    bool measured;
    Index built; /* its path is NULL until it is */
    double worth;
    size_t order;
} Candidate;

typedef VECTOR(Candidate) Candidates;

typedef struct {
    const Advisor *advisor;
    Arena *arena;
    size_t room;
    size_t waiting; /* the bytes of what was built ahead of its turn */
    Advice advice;
} Round;

static uint64_t name_of(const Proposal *proposal) {
    return text_hash(proposal->target) ^ text_hash(text_of(proposal->type)) * 3 ^
           text_hash(text_of(proposal->path->name)) * 5;
}

/* The key under which the outcome of a build is remembered. It differs between creating an index
 * and changing it. */
static uint64_t name_of_attempt(const Candidate *candidate) {
    return name_of(candidate->proposal) +
           (candidate->existing ? candidate->proposal->changes.count + 1 : 0);
}

static void remember(const Advisor *advisor, uint64_t name, size_t bytes, Micros duration) {
    if (advisor->build)
        advisor->outcomes[name % ADVISOR_OUTCOMES] =
            (BuildOutcome){name, bytes, advisor->now + duration};
}

static double worth_of(const Proposal *proposal, size_t bytes) {
    return proposal ? proposal->benefit / (double)MAX(bytes, 1) : 0;
}

static Candidate candidate_of(const Advisor *advisor, const Proposal *proposal) {
    const Index *existing =
        index_set_find(advisor->input.indexes, proposal->path, proposal->target, proposal->type);
    Candidate candidate = {proposal, existing, .needs = existing ? 0 : proposal->bytes};
    uint64_t name = name_of_attempt(&candidate);
    const BuildOutcome *outcome = &advisor->outcomes[name % ADVISOR_OUTCOMES];
    if (outcome->name == name && outcome->until > advisor->now)
        candidate.needs = outcome->bytes;
    candidate.worth = worth_of(proposal, existing ? existing->bytes : candidate.needs);
    return candidate;
}

static double rank_of(const Candidate *candidate) {
    return candidate->worth * (candidate->existing ? 2 : 1);
}

static int by_rank(const void *a, const void *b) {
    const Candidate *left = a;
    const Candidate *right = b;
    return rank_of(left) != rank_of(right) ? SORT_ORDER(rank_of(right), rank_of(left))
                                           : SORT_ORDER(left->order, right->order);
}

/* Among equals, the one that was wanted last goes first. */
static Candidate unproposed(const Index *index) {
    return (Candidate){.existing = index, .order = SIZE_MAX - index->name->record.wanted_at};
}

static Candidates gather(const Advisor *advisor) {
    const TuningInput *input = &advisor->input;
    ProposalList proposals = {0};
    for (const AccessPath *const *path = access_paths; *path; path++) {
        const Index *current = index_set_find(input->indexes, *path, TEXT(""), "");
        if ((*path)->propose)
            (*path)->propose(current ? current->state : NULL, input, &proposals);
    }
    Candidates candidates = {0};
    bool *proposed = ARENA_ZEROED(input->arena, bool, input->indexes->count);
    for (size_t i = 0; i < proposals.count; i++) {
        Candidate candidate = candidate_of(advisor, &proposals.items[i]);
        if (candidate.existing)
            proposed[candidate.existing - input->indexes->items] = true;
        candidate.order = i;
        VECTOR_PUSH(input->arena, &candidates, candidate);
    }
    for (size_t i = 0; i < input->indexes->count; i++)
        if (!proposed[i])
            VECTOR_PUSH(input->arena, &candidates, unproposed(&input->indexes->items[i]));
    for (size_t i = 0; i < advisor->foreign_indexes.count; i++) {
        const ForeignIndex *foreign = &advisor->foreign_indexes.items[i];
        VECTOR_PUSH(input->arena, &candidates,
                    (Candidate){.existing = foreign->index,
                                .foreign = foreign,
                                .worth = foreign->worth,
                                .order = proposals.count + i});
    }
    sort_items(input->arena, candidates.items, candidates.count, sizeof(Candidate), by_rank);
    return candidates;
}

static void note(Round *round, IndexChange entry) {
    if (!entry.change.target.length)
        entry.change.target = TEXT("*");
    VECTOR_PUSH(round->arena, &round->advice.changes, entry);
}

static void drop(Round *round, const Candidate *candidate, Text reason) {
    const Index *index = candidate->existing;
    note(round, (IndexChange){index->path,
                              index->name->type,
                              candidate->foreign,
                              {"drop", index->name->target, reason}});
}

static size_t charge_for(const AccessPath *path, size_t bytes) {
    return path->traits & PATH_ALWAYS ? 0 : bytes;
}

static void keep(Round *round, const Candidate *candidate, const Index *index) {
    round->room -= charge_for(index->path, index->bytes);
    if (!round->advisor->build || candidate->foreign)
        return;
    VECTOR_PUSH(round->arena, &round->advice.indexes, *index);
    atomic_store(&index->name->worth, worth_of(candidate->proposal, index->bytes));
    if (candidate->proposal)
        index->name->record.wanted_at = (uint64_t)round->advisor->now;
}

/* The shapes that a proposal serves, how many of their queries were timed, and what they take. */
static IndexRecord trial_of(const Round *round, const Proposal *proposal) {
    IndexRecord trial = {.trial_nodes = graph_live_count(round->advisor->input.graph)};
    for (size_t i = 0; i < proposal->served.count; i++) {
        const Demand *demand = proposal->served.items[i];
        if (!demand->timed)
            continue;
        trial.trial_shapes += text_hash(demand->shape);
        trial.trial_queries += demand->timed;
        trial.trial_micros += (uint64_t)demand->median;
    }
    return trial;
}

/* Whether the index made its queries more than twice as slow. It is judged once, on the same
 * shapes and nearly the same data. That waits for 32 queries of each shape, which is how many
 * times a median is taken over. The margins are wide, since a busy machine is slow too. */
static bool made_queries_slower(Round *round, const Candidate *candidate) {
    enum { QUERIES_PER_SHAPE = 32, SLOWDOWN_FACTOR = 2, MARGIN_MICROS = 250 };
    IndexName *name = candidate->existing->name;
    IndexRecord *before = &name->record;
    IndexRecord now = trial_of(round, candidate->proposal);
    bool comparable = before->trial_shapes && now.trial_shapes == before->trial_shapes &&
                      now.trial_nodes <= before->trial_nodes + before->trial_nodes / 10;
    uint64_t enough = QUERIES_PER_SHAPE * candidate->proposal->served.count;
    if (!comparable || now.trial_queries < before->trial_queries + enough ||
        atomic_load(&name->uses) < enough)
        return false;
    if (round->advisor->build)
        before->trial_shapes = 0;
    if (now.trial_micros <= SLOWDOWN_FACTOR * before->trial_micros + MARGIN_MICROS)
        return false;
    drop(round, candidate,
         text_format(
             round->arena,
             "it made its queries slower: they take %llu µs with it and took %llu µs without",
             (unsigned long long)now.trial_micros, (unsigned long long)before->trial_micros));
    remember(round->advisor, name_of(candidate->proposal), SIZE_MAX, round->advisor->idle);
    return true;
}

static bool fits(const Round *round, const Candidate *candidate) {
    return charge_for(candidate->proposal->path, candidate->needs) <= round->room;
}

static void discard(const Round *round, Candidate *candidate) {
    /* Rare enough that futile builds take little of the machine. */
    const Micros retry = 600 * SECOND;
    remember(round->advisor, name_of_attempt(candidate), candidate->needs, retry);
    round->advisor->discard(round->advisor->context, &candidate->built);
    candidate->built.path = NULL;
}

/* Builds the proposal, unless that is done or known to be in vain; true if it then fits. */
static bool build(const Round *round, Candidate *candidate) {
    const Advisor *advisor = round->advisor;
    if (!candidate->built.path && !fits(round, candidate))
        return false;
    if (!advisor->build) {
        const Index *existing = candidate->existing;
        candidate->needs = existing ? existing->bytes - candidate->proposal->freed_bytes +
                                          candidate->proposal->bytes
                                    : candidate->needs;
        candidate->built = (Index){.path = candidate->proposal->path, .bytes = candidate->needs};
        return fits(round, candidate);
    }
    if (!candidate->built.path) {
        size_t room = candidate->proposal->path->traits & PATH_ALWAYS ? SIZE_MAX : round->room;
        candidate->needs = advisor->build(advisor->context, candidate->proposal,
                                          candidate->existing, room, &candidate->built);
        candidate->built.bytes = candidate->needs;
    }
    if (!fits(round, candidate))
        discard(round, candidate);
    return candidate->built.path;
}

/* Builds a new index, and moves it down the ranking to where its real size puts it. While it
 * waits there it takes memory. So if the waiting indexes exceed what is left of the budget, it
 * is discarded, and built again if its turn comes. */
static void measure(Round *round, Candidate *candidate, const Candidate *end) {
    candidate->measured = true;
    if (!build(round, candidate))
        return;
    candidate->worth = worth_of(candidate->proposal, candidate->needs);
    Candidate moved = *candidate;
    Candidate *place = candidate;
    for (; place + 1 < end && by_rank(place + 1, &moved) < 0; place++)
        place[0] = place[1];
    *place = moved;
    if (place != candidate && round->waiting + place->needs > round->room)
        discard(round, place);
    else
        round->waiting += place->needs;
}

static bool try_building(Round *round, Candidate *candidate) {
    const Advisor *advisor = round->advisor;
    const Proposal *proposal = candidate->proposal;
    round->waiting -= candidate->built.path ? candidate->needs : 0;
    if (!build(round, candidate))
        return false;
    if (advisor->build)
        candidate->built.name->record = trial_of(round, proposal);
    keep(round, candidate, &candidate->built);
    IndexChange entry = {.path = proposal->path, .type = proposal->type};
    if (!candidate->existing) {
        entry.change = (Change){"create", proposal->target,
                                text_format(round->arena, "%.*s; it takes %s%zu bytes",
                                            TEXT_ARGUMENTS(proposal->reason),
                                            advisor->build ? "" : "about ", candidate->needs)};
        note(round, entry);
    }
    for (size_t i = 0; i < proposal->changes.count; i++) {
        entry.change = proposal->changes.items[i];
        note(round, entry);
    }
    return true;
}

static bool has_idled(Round *round, const Candidate *candidate) {
    const Advisor *advisor = round->advisor;
    Micros unwanted = advisor->now - (Micros)candidate->existing->name->record.wanted_at;
    if (!(candidate->existing->path->traits & PATH_LINGERS) || unwanted < advisor->idle)
        return false;
    drop(round, candidate,
         text_format(
             round->arena,
             "none of the %llu queries of the workload asks for it, and none has for %.0f s",
             (unsigned long long)advisor->input.workload->queries, (double)unwanted / SECOND));
    return true;
}

static void keep_if_it_fits(Round *round, const Candidate *candidate) {
    const Index *index = candidate->existing;
    if (charge_for(index->path, index->bytes) <= round->room) {
        keep(round, candidate, index);
        return;
    }
    drop(round, candidate,
         text_format(round->arena,
                     "it takes %zu bytes%s%s, and indexes that save more per byte leave %zu of the "
                     "budget of %zu",
                     index->bytes, candidate->foreign ? " in the collection " : "",
                     candidate->foreign ? candidate->foreign->collection : "", round->room,
                     round->advisor->budget));
}

static void consider(Round *round, Candidate *candidate) {
    const Proposal *proposal = candidate->proposal;
    if (proposal && (!candidate->existing || proposal->changes.count) &&
        try_building(round, candidate))
        return;
    if (!candidate->existing)
        return;
    if (candidate->foreign ||
        !(proposal ? made_queries_slower(round, candidate) : has_idled(round, candidate)))
        keep_if_it_fits(round, candidate);
}

Advice advisor_advise(const Advisor *advisor) {
    Round round = {.advisor = advisor, .arena = advisor->input.arena, .room = advisor->budget};
    Candidates candidates = gather(advisor);
    for (size_t i = 0; i < candidates.count;) {
        Candidate *candidate = &candidates.items[i];
        if (advisor->build && !candidate->existing && !candidate->measured)
            measure(&round, candidate, candidates.items + candidates.count);
        else
            consider(&round, &candidates.items[i++]);
    }
    return round.advice;
}
