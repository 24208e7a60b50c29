#include "engine/draft.h"

#include "base/sort.h"

#include <assert.h>
#include <stdlib.h>

Snapshot *draft_empty_snapshot(Task *task, TextCache *text, uint64_t collection,
                               Discards *discards) {
    Snapshot model = {.region = region_create(task),
                      .settings = settings_parse(task, TEXT(SETTINGS_OF_NOTHING)),
                      .discards = discards};
    graph_init(model.region, &model.graph, text, collection);
    region_commit(model.region, &model.garbage);
    return snapshot_create(task, &model, NULL, 0);
}

static void end_draft(void *resource) {
    Draft *draft = resource;
    region_free_garbage(draft->garbage);
    discards_free(draft->replaced);
    if (draft->committed)
        return;
    region_rollback(draft->next->region);
    for (size_t i = 0; i < draft->next->indexes.count; i++)
        region_rollback(draft->next->indexes.items[i].region);
}

Draft *draft_begin(Task *task, const Snapshot *base) {
    assert(!base->newer);
    Draft *draft = ARENA_NEW(&task->arena, Draft);
    Snapshot *next = snapshot_create(task, base, base->indexes.items, base->indexes.count);
    *draft = (Draft){.task = task,
                     .next = next,
                     .edit = graph_edit_begin(next->region, &next->graph),
                     .reference_limit = SIZE_MAX};
    task_defer(task, end_draft, draft);
    region_begin(next->region, task);
    for (size_t i = 0; i < next->indexes.count; i++)
        region_begin(next->indexes.items[i].region, task);
    return draft;
}

void draft_add_document(Draft *draft, Text name, const DocumentInfo *info) {
    graph_edit_add_document(&draft->edit, name, info);
}

PairList draft_remove_document(Draft *draft, const Document *document) {
    Snapshot *next = draft->next;
    Arena *arena = &draft->task->arena;
    Pair first = pair_of(document->nodes.first, 0);
    Pair last = pair_of(document->nodes.end - 1, NO_NODE);
    PairList links = pair_set_copy(arena, &next->links, first, last);
    PAIR_SET_EACH (link, &next->links_back, first, last)
        VECTOR_PUSH(arena, &links, pair_flip(*link.at));
    for (size_t i = 0; i < links.count; i++)
        draft_unlink(draft, links.items[i]);
    rules_forget(&next->rules, &draft->edit, document->nodes);
    graph_edit_remove_document(&draft->edit, document);
    Discard *discard = task_require(draft->task, malloc(sizeof *discard));
    *discard = (Discard){draft->replaced, document->info};
    draft->replaced = discard;
    return links;
}

bool draft_link(Draft *draft, Pair link) {
    Snapshot *next = draft->next;
    if (!pair_set_include(next->region, &next->links, link))
        return false;
    pair_set_add(next->region, &next->links_back, pair_flip(link));
    graph_edit_add_references(&draft->edit, &link, 1);
    return true;
}

bool draft_unlink(Draft *draft, Pair link) {
    Snapshot *next = draft->next;
    if (!pair_set_remove(next->region, &next->links, link))
        return false;
    pair_set_remove(next->region, &next->links_back, pair_flip(link));
    graph_edit_remove_reference(&draft->edit, link);
    return true;
}

void draft_set_settings(Draft *draft, Text settings) {
    Snapshot *next = draft->next;
    if (text_is(settings, next->settings->text))
        return;
    Settings *after = settings_parse(draft->task, settings);
    rules_change(&next->rules, &draft->edit, next->settings, after);
    settings_release(next->settings);
    next->settings = settings_retain(after);
}

static void follow_documents(Draft *draft, const Contents *contents) {
    const Graph *graph = &draft->next->graph;
    const CatalogueEntry *entry = contents->documents.items;
    const CatalogueEntry *end = entry + contents->documents.count;
    for (size_t i = 0; i < graph->documents.count; i++) {
        const Document *document = &graph->documents.items[i];
        if (entry < end && entry->info.version == document->info.version)
            entry++;
        else if (graph_is_live(graph, document->nodes.first))
            draft_remove_document(draft, document);
    }
    size_t nodes = 0;
    for (const CatalogueEntry *later = entry; later < end; later++)
        nodes += later->info.node_count;
    graph_edit_reserve(&draft->edit, nodes);
    for (; entry < end; entry++)
        draft_add_document(draft, entry->name, &entry->info);
}

static void follow_links(Draft *draft, const Contents *contents) {
    const Graph *graph = &draft->next->graph;
    Arena *arena = &draft->task->arena;
    PairList wanted = {0};
    for (size_t i = 0; i < contents->links.count; i++) {
        Pair edge = catalogue_edge(graph, contents->links.items[i]);
        if (pair_key(edge) == NO_NODE || pair_value(edge) == NO_NODE)
            fail_as_damaged(draft->task);
        VECTOR_PUSH(arena, &wanted, edge);
    }
    sort_64(arena, wanted.items, wanted.count);
    PairList held = pair_set_copy(arena, &draft->next->links, ALL_PAIRS);
    for (size_t i = 0; i < held.count; i++) {
        size_t at = pair_list_seek(&wanted, held.items[i]);
        if (at >= wanted.count || wanted.items[at] != held.items[i])
            draft_unlink(draft, held.items[i]);
    }
    for (size_t i = 0; i < wanted.count; i++)
        draft_link(draft, wanted.items[i]);
}

void draft_follow(Draft *draft, const Contents *contents) {
    draft_set_settings(draft, contents->settings);
    follow_documents(draft, contents);
    follow_links(draft, contents);
    draft->next->version = contents->version;
}

void draft_finish(Draft *draft) {
    Snapshot *next = draft->next;
    rules_apply(&next->rules, &draft->edit, next->settings, draft->reference_limit);
    const GraphChange *change = graph_edit_end(&draft->edit);
    Arena *scratch = task_new_arena(draft->task);
    for (Index *index = next->indexes.items; index < next->indexes.items + next->indexes.count;
         index++) {
        if (!index->path->update)
            continue;
        index->state = region_writable(index->region, index->state);
        index->path->update(
            index->state,
            &(IndexEdit){.region = index->region, .graph = &next->graph, .arena = scratch}, change);
        index->bytes = region_bytes(index->region);
        arena_free(scratch);
    }
}

void draft_commit(Draft *draft) {
    assert(!draft->committed);
    region_commit(draft->next->region, &draft->garbage);
    for (size_t i = 0; i < draft->next->indexes.count; i++)
        region_commit(draft->next->indexes.items[i].region, &draft->garbage);
    draft->committed = true;
}
