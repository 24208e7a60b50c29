#include "index/access_path.h"

#include "index/apex/apex.h"
#include "index/column/column.h"
#include "index/dk/dk.h"
#include "index/fb/fb.h"
#include "index/index_set.h"
#include "index/partition/partition.h"
#include "index/scan/scan.h"
#include "index/signature/signature.h"
#include "index/value/value.h"
#include "index/words/words.h"

const AccessPath *const access_paths[] = {
    &partition_path, &value_path, &column_path,    &words_path, &fb_path,
    &apex_path,      &dk_path,    &signature_path, &scan_path,  NULL};

const AccessPath *access_path_named(Text name) {
    const AccessPath *const *path = access_paths;
    while (*path && !text_is(name, (*path)->name))
        path++;
    return *path;
}

void access_path_require(const Walk *walk, bool holds, const char *invariant) {
    if (!holds)
        task_fail(walk->arena->task, ERROR_DAMAGED, "it does not hold that %s", invariant);
}

void proposal_serve(const TuningInput *input, Proposal *proposal, const Demand *demand,
                    double saved) {
    if (proposal->served.count && proposal->served.items[proposal->served.count - 1] == demand)
        return;
    VECTOR_PUSH(input->arena, &proposal->served, demand);
    proposal->benefit += (double)demand->count * saved;
}

void proposal_keep_worthwhile(const TuningInput *input, const ProposalList *found, const char *what,
                              ProposalList *proposals) {
    /* Some tenths of a millisecond in all: an index that saves this is worth having even for a rare
     * query. */
    enum { COST_OF_AN_EXPENSIVE_WORKLOAD = 20000 };
    for (size_t i = 0; i < found->count; i++) {
        Proposal proposal = found->items[i];
        uint64_t queries = 0;
        for (size_t j = 0; j < proposal.served.count; j++)
            queries += proposal.served.items[j]->count;
        bool worthwhile = proposal.benefit >= COST_OF_AN_EXPENSIVE_WORKLOAD ||
                          (proposal.benefit > 0 && workload_is_frequent(input->workload, queries));
        if (!worthwhile &&
            !index_set_find(input->indexes, proposal.path, proposal.target, proposal.type))
            continue;
        proposal.reason = text_format(
            input->arena, "%llu of %llu queries %s, at a cost of about %.0f node visits each",
            (unsigned long long)queries, (unsigned long long)input->workload->queries, what,
            proposal.benefit / (double)queries);
        VECTOR_PUSH(input->arena, proposals, proposal);
    }
}
