#include "miner/advisor.h"

#include "base/sort.h"

#include <math.h>

typedef struct {
    const Proposal *proposal; /* NULL for an index that nothing asks for */
    const Index *existing;    /* NULL for a new one */
    uint64_t name;
    size_t bytes;
    double worth;
    size_t order;
} Candidate;

typedef VECTOR(Candidate) Candidates;

typedef struct {
    const Advisor *advisor;
    Arena *arena;
    size_t room;
    Advice advice;
} Round;

static uint64_t name_of(const Proposal *proposal) {
    return text_hash(proposal->target) ^ text_hash(text_of(proposal->type)) * 3 ^
           text_hash(text_of(proposal->path->name)) * 5;
}

static Verdict *verdict_slot(const Advisor *advisor, uint64_t name) {
    return &advisor->verdicts[name % ADVISOR_VERDICTS];
}

static void remember(const Advisor *advisor, const Candidate *candidate, size_t bytes,
                     Micros duration) {
    if (advisor->build)
        *verdict_slot(advisor, candidate->name) =
            (Verdict){candidate->name, bytes, advisor->now + duration};
}

static Candidate candidate_of(const Advisor *advisor, const Proposal *proposal) {
    Candidate candidate = {
        proposal,
        index_set_find(advisor->survey.indexes, proposal->path, proposal->target, proposal->type),
        name_of(proposal),
        proposal->bytes,
        0,
        0};
    const Verdict *verdict = verdict_slot(advisor, candidate.name);
    if (candidate.existing)
        candidate.bytes = candidate.existing->bytes;
    else if (verdict->name == candidate.name && verdict->until > advisor->now)
        candidate.bytes = verdict->bytes;
    candidate.worth =
        proposal->benefit / (double)MAX(candidate.bytes, 1) * (candidate.existing ? 2 : 1);
    return candidate;
}

static int by_worth(const void *a, const void *b) {
    const Candidate *left = a;
    const Candidate *right = b;
    return left->worth != right->worth ? SORT_ORDER(right->worth, left->worth)
                                       : SORT_ORDER(left->order, right->order);
}

static Candidates gather(const Advisor *advisor) {
    const Survey *survey = &advisor->survey;
    ProposalList proposals = {0};
    for (const AccessPath *const *path = access_paths; *path; path++) {
        const Index *current = index_set_find(survey->indexes, *path, TEXT(""), "");
        if ((*path)->propose)
            (*path)->propose(current ? current->state : NULL, survey, &proposals);
    }
    Candidates candidates = {0};
    bool *proposed = ARENA_ZEROED(survey->arena, bool, survey->indexes->count);
    for (size_t i = 0; i < proposals.count; i++) {
        Candidate candidate = candidate_of(advisor, &proposals.items[i]);
        if (candidate.existing)
            proposed[candidate.existing - survey->indexes->items] = true;
        candidate.order = i;
        VECTOR_PUSH(survey->arena, &candidates, candidate);
    }
    for (size_t i = 0; i < survey->indexes->count; i++) {
        const Index *index = &survey->indexes->items[i];
        if (!proposed[i])
            VECTOR_PUSH(survey->arena, &candidates,
                        (Candidate){.existing = index,
                                    .bytes = index->bytes,
                                    .order = SIZE_MAX - index->name->record.wanted_at});
    }
    sort_items(candidates.items, candidates.count, sizeof(Candidate), by_worth);
    return candidates;
}

static void note(Round *round, const AccessPath *path, const char *type, Change change) {
    if (!change.target.length)
        change.target = TEXT("*");
    VECTOR_PUSH(round->arena, &round->advice.changes, (IndexChange){path, type, change});
}

static void drop(Round *round, const Index *index, Text reason) {
    note(round, index->path, index->name->type, (Change){"drop", index->name->target, reason});
}

static size_t charge_for(const Index *index) {
    return index->path->traits & PATH_ALWAYS ? 0 : index->bytes;
}

static void keep(Round *round, const Candidate *candidate, const Index *index) {
    round->room -= charge_for(index);
    if (!round->advisor->build)
        return;
    VECTOR_PUSH(round->arena, &round->advice.indexes, *index);
    atomic_store(&index->name->worth, candidate->worth);
    if (candidate->proposal)
        index->name->record.wanted_at = (uint64_t)round->advisor->now;
}

/* The shapes that a proposal serves, how many of their queries were timed, and what they take. */
static IndexRecord trial_of(const Round *round, const Proposal *proposal) {
    IndexRecord trial = {.trial_nodes = graph_live_count(round->advisor->survey.graph)};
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

/* An index is judged once, on the same shapes and nearly the same data, when enough queries have
 * used it for the medians to be theirs. The margins are wide, since a busy machine is slow too. */
static bool made_queries_slower(Round *round, const Candidate *candidate) {
    enum { QUERIES_PER_SHAPE = 32, FACTOR = 2, MARGIN_MICROS = 250 };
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
    if (now.trial_micros <= FACTOR * before->trial_micros + MARGIN_MICROS)
        return false;
    drop(round, candidate->existing,
         text_format(
             round->arena,
             "it made its queries slower: they take %llu µs with it and took %llu µs without",
             (unsigned long long)now.trial_micros, (unsigned long long)before->trial_micros));
    remember(round->advisor, candidate, SIZE_MAX, round->advisor->idle);
    return true;
}

static bool try_building(Round *round, const Candidate *candidate) {
    const Micros retry = 600 * SECOND;
    const Advisor *advisor = round->advisor;
    const Proposal *proposal = candidate->proposal;
    Index built = {.path = proposal->path, .bytes = candidate->bytes};
    uint64_t attempt = candidate->name + proposal->changes.count + 1; /* of this very retuning */
    const Verdict *verdict = verdict_slot(advisor, attempt);
    if (candidate->existing && verdict->name == attempt && verdict->until > advisor->now &&
        verdict->bytes > round->room)
        return false;
    if (!candidate->existing && charge_for(&built) > round->room)
        return false;
    bool pays =
        !advisor->build || advisor->build(advisor->context, proposal, candidate->existing, &built);
    if (!pays || charge_for(&built) > round->room) {
        remember(advisor, candidate->existing ? &(Candidate){.name = attempt} : candidate,
                 pays ? built.bytes : SIZE_MAX, retry);
        if (pays && advisor->build)
            advisor->discard(advisor->context, &built);
        return false;
    }
    if (advisor->build)
        built.name->record = trial_of(round, proposal);
    keep(round, candidate, &built);
    if (!candidate->existing)
        note(round, proposal->path, proposal->type,
             (Change){"create", proposal->target,
                      text_format(round->arena, "%.*s; it takes %s%zu bytes",
                                  TEXT_ARGUMENTS(proposal->reason), advisor->build ? "" : "about ",
                                  built.bytes)});
    for (size_t i = 0; i < proposal->changes.count; i++)
        note(round, proposal->path, proposal->type, proposal->changes.items[i]);
    return true;
}

static void consider(Round *round, const Candidate *candidate) {
    const Advisor *advisor = round->advisor;
    const Index *existing = candidate->existing;
    if (candidate->proposal && (!existing || candidate->proposal->changes.count) &&
        try_building(round, candidate))
        return;
    if (!existing || (candidate->proposal && made_queries_slower(round, candidate)))
        return;
    Micros unwanted = advisor->now - (Micros)existing->name->record.wanted_at;
    if (!candidate->proposal && existing->path->traits & PATH_LINGERS && unwanted >= advisor->idle)
        drop(round, existing,
             text_format(
                 round->arena,
                 "none of the %llu queries of the workload asks for it, and none has for %.0f s",
                 (unsigned long long)advisor->survey.workload->queries, (double)unwanted / SECOND));
    else if (charge_for(existing) > round->room)
        drop(round, existing,
             text_format(round->arena,
                         "it takes %zu bytes, and indexes that save more per byte leave %zu of the "
                         "budget of %zu",
                         existing->bytes, round->room, advisor->budget));
    else
        keep(round, candidate, existing);
}

Advice advisor_advise(const Advisor *advisor) {
    Round round = {.advisor = advisor, .arena = advisor->survey.arena, .room = advisor->budget};
    Candidates candidates = gather(advisor);
    for (size_t i = 0; i < candidates.count; i++)
        consider(&round, &candidates.items[i]);
    return round.advice;
}
