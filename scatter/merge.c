#include "scatter/merge.h"

#include "base/memory.h"

/* A page is worth the round trip, and the shard's work to find its place again, from about the
 * first size on. Past the second it gains nothing. */
#define SMALLEST_PAGE (64 * KIB)
#define LARGEST_PAGE (16 * MIB)

typedef struct {
    Errand errand;
    Row front;
} Feed;

struct Merge {
    Coordinator *coordinator;
    MergeJob job;
    size_t count;
    bool is_in_order;
    size_t given;   /* items so far */
    bool has_given; /* the row at the top of the heap */
    Feed **heap;    /* of those that have rows, with the next row's at the top */
    size_t size;
};

static bool precedes(const Merge *merge, const Feed *a, const Feed *b) {
    const RowOrder *order = merge->job.order;
    int by_keys = order ? order->compare(order->context, a->front.shard, b->front.shard) : 0;
    return by_keys ? by_keys < 0 : a->front.version < b->front.version;
}

static void sift_down(Merge *merge, size_t at) {
    Feed *feed = merge->heap[at];
    for (size_t child; (child = 2 * at + 1) < merge->size; at = child) {
        child +=
            child + 1 < merge->size && precedes(merge, merge->heap[child + 1], merge->heap[child]);
        if (!precedes(merge, merge->heap[child], feed))
            break;
        merge->heap[at] = merge->heap[child];
    }
    merge->heap[at] = feed;
}

static void turn_page(Merge *merge, Errand *errand) {
    if (!merge->job.keeps_rows)
        arena_free(errand->arena);
    errand->request.counts = false;
    errand->request.most = merge->job.most - merge->given;
    coordinator_ask(merge->coordinator, &errand, 1);
}

/* False if the shard has no more. */
static bool advance(Merge *merge, Feed *feed) {
    Errand *errand = &feed->errand;
    if (!errand->rows.length && errand->summary.has_more && merge->given < merge->job.most)
        turn_page(merge, errand);
    if (!errand->rows.length)
        return false;
    Decoder in = {merge->coordinator->task, errand->rows};
    feed->front = messages_read_row(&in);
    feed->front.shard = errand->shard;
    errand->rows = in.rest;
    errand->request.skip += feed->front.count;
    if (merge->job.order)
        merge->job.order->prepare(merge->job.order->context, &feed->front);
    return true;
}

static bool is_asked(const Coordinator *coordinator, const MergeJob *job, uint32_t shard) {
    const char *document = coordinator->call->request->document;
    if (job->arguments_by_shard)
        return job->arguments_by_shard[shard].length > 0;
    return !document || job->job > JOB_PART ||
           shard == shards_of_name(text_of(document), coordinator->shards->count);
}

/* Names spread the first items evenly, so twice its share is nearly always all that a shard has to
 * give. A shard with large documents may be asked again. */
static size_t first_page_of(size_t most, size_t shards) {
    enum { SLACK = 16 };
    return most > SIZE_MAX / 4 ? most : MIN(most, 2 * most / shards + SLACK);
}

/* Partial aggregates are of no use once one shard has had to send values. */
static void agree_on_order(Merge *merge, Errand **errands, size_t count) {
    size_t again = 0;
    for (size_t i = 0; i < count; i++)
        merge->is_in_order |= errands[i]->summary.is_in_order;
    for (size_t i = 0; i < count && merge->is_in_order; i++) {
        errands[i]->request.in_order = true;
        if (!errands[i]->summary.is_in_order && errands[i]->rows.length)
            errands[again++] = errands[i];
    }
    if (again)
        coordinator_ask(merge->coordinator, errands, again);
}

Merge *merge_open(Coordinator *coordinator, MergeJob job) {
    Task *task = coordinator->task;
    uint32_t shards = coordinator->shards->count;
    size_t room = shared_options(coordinator->shards->home->shared).query_memory / 8 / shards;
    Merge *merge = ARENA_NEW(&task->arena, Merge);
    *merge = (Merge){coordinator, job, .heap = ARENA_ARRAY(&task->arena, Feed *, shards)};
    Feed *feeds = ARENA_ZEROED(&task->arena, Feed, shards);
    Errand **errands = ARENA_ARRAY(&task->arena, Errand *, shards);
    size_t count = 0;
    for (uint32_t shard = 0; shard < shards; shard++) {
        if (!is_asked(coordinator, &job, shard))
            continue;
        errands[count] = &feeds[count].errand;
        *errands[count++] = (Errand){
            shard,
            {job.job, job.number,
             job.arguments_by_shard ? job.arguments_by_shard[shard] : job.arguments, job.in_order,
             .room = MIN(MAX(room, SMALLEST_PAGE), LARGEST_PAGE), .counts = job.counts},
            .arena = job.keeps_rows ? &task->arena : task_new_arena(task)};
    }
    for (size_t i = 0; i < count; i++)
        errands[i]->request.most = job.order ? job.most : first_page_of(job.most, count);
    if (count)
        coordinator_ask(coordinator, errands, count);
    agree_on_order(merge, errands, count);
    for (size_t i = 0; i < count; i++) {
        merge->count += feeds[i].errand.summary.count;
        if (advance(merge, &feeds[i]))
            merge->heap[merge->size++] = &feeds[i];
    }
    for (size_t i = merge->size / 2; i-- > 0;)
        sift_down(merge, i);
    return merge;
}

size_t merge_count(const Merge *merge) {
    return merge->count;
}

bool merge_is_in_order(const Merge *merge) {
    return merge->is_in_order;
}

bool merge_next(Merge *merge, Row *row) {
    if (merge->given >= merge->job.most)
        return false;
    if (merge->has_given && merge->size && !advance(merge, merge->heap[0]))
        merge->heap[0] = merge->heap[--merge->size];
    if (!merge->size)
        return false;
    sift_down(merge, 0);
    *row = merge->heap[0]->front;
    merge->has_given = true;
    merge->given += row->count;
    task_tick(merge->coordinator->task, 8);
    return true;
}
