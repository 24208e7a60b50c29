#include "engine/rules.h"

#include "base/sort.h"
#include "query/algebra/bind.h"
#include "query/execute/evaluate.h"
#include "query/functions/library.h"

/* The nodes at one end of a rule: those that hold a key, or the owners of those. */
typedef struct {
    PairSet by_key;
    PairSet by_node;
} RuleEnd;

typedef struct Rule {
    NodeId covered;
    Dictionary keys;
    RuleEnd from;
    RuleEnd to;
} Rule;

static Arena *arena_of(const GraphEdit *edit) {
    return &region_task(edit->region)->arena;
}

static void undo(Rule *rule, GraphEdit *edit) {
    PAIR_SET_EVERY (source, &rule->from.by_key)
        PAIR_SET_EACH_OF (target, &rule->to.by_key, pair_key(*source.at))
            graph_edit_remove_reference(edit,
                                        pair_of(pair_value(*source.at), pair_value(*target.at)));
    PairSet *sets[] = {&rule->from.by_key, &rule->from.by_node, &rule->to.by_key,
                       &rule->to.by_node};
    for (size_t i = 0; i < COUNT_OF(sets); i++)
        pair_set_clear(edit->region, sets[i]);
    dictionary_clear(edit->region, &rule->keys);
}

void rules_change(Rules *rules, GraphEdit *edit, const Settings *before, const Settings *after) {
    size_t count = (size_t)cJSON_GetArraySize(after->rules);
    Rule *items =
        memset(region_allocate(edit->region, count * sizeof *items), 0, count * sizeof *items);
    Task *task = region_task(edit->region);
    /* As texts, since cJSON_Compare takes quadratic time on objects. */
    bool same_names =
        text_equal(fields_print(task, before->namespaces), fields_print(task, after->namespaces));
    const cJSON *old = rules->count ? before->rules->child : NULL;
    for (size_t i = 0; old; i++, old = old->next) {
        size_t place = 0;
        const cJSON *definition = same_names && count ? after->rules->child : NULL;
        for (; definition && (items[place].covered || !cJSON_Compare(old, definition, true));
             definition = definition->next)
            place++;
        Rule rule = rules->items[i];
        if (definition && rule.covered)
            items[place] = rule;
        else
            undo(&rule, edit);
    }
    region_free(edit->region, rules->items);
    *rules = (Rules){items, count};
}

static void forget_end(RuleEnd *end, GraphEdit *edit, NodeRange document) {
    PairList gone = pair_set_copy(arena_of(edit), &end->by_node, pair_of(document.first, 0),
                                  pair_of(document.end - 1, NO_ENTRY));
    for (size_t i = 0; i < gone.count; i++) {
        pair_set_remove(edit->region, &end->by_node, gone.items[i]);
        pair_set_remove(edit->region, &end->by_key, pair_flip(gone.items[i]));
    }
}

void rules_forget(Rules *rules, GraphEdit *edit, NodeRange document) {
    if (rules->count)
        rules->items = region_writable(edit->region, rules->items);
    for (size_t i = 0; i < rules->count; i++) {
        forget_end(&rules->items[i].from, edit, document);
        forget_end(&rules->items[i].to, edit, document);
    }
}

typedef struct {
    Rule *rule;
    const cJSON *definition;
    const Settings *settings;
    GraphEdit *edit;
    Executor *executor;
    size_t limit;
    bool per_document;
    Buffer key;
} Application;

static NodeSet select_end(const Application *application, const char *end) {
    const Graph *graph = application->edit->graph;
    Buffer shape = buffer_in(arena_of(application->edit));
    Scanner scanner = scanner_begin(
        shape.arena, text_of(fields_get(application->definition, end)->valuestring), &shape);
    Names names = {.graph = graph,
                   .range = {application->rule->covered, graph->count},
                   .functions = &function_library,
                   .namespaces = {application->settings->namespaces}};
    Selection start = planner_select_all(&application->executor->planner, NULL, names.range);
    return evaluate(application->executor, bind_xpath(&scanner, &names, xpath_parse(&scanner)),
                    &(Focus){NO_NODE, 1, 1, &start})
        .nodes;
}

static void add_key(Application *application, Text value, NodeId node, PairList *out) {
    Buffer *key = &application->key;
    key->length = 0;
    if (application->per_document)
        encode_number(key, graph_document_of(application->edit->graph, node)->nodes.first);
    buffer_add(key, value);
    Pair entry = pair_of(
        dictionary_intern(application->edit->region, &application->rule->keys, buffer_text(key)),
        node);
    VECTOR_PUSH(key->arena, out, entry);
}

static PairList read_sources(Application *application) {
    const Graph *graph = application->edit->graph;
    Text strip = text_of(cJSON_GetStringValue(fields_get(application->definition, "strip")));
    bool split = cJSON_IsTrue(fields_get(application->definition, "split"));
    NodeSet nodes = select_end(application, "from");
    PairList sources = {0};
    for (size_t i = 0; i < nodes.count; i++) {
        NodeId holder = graph_is(graph, nodes.ids[i], VERTEX_KINDS) ? nodes.ids[i]
                                                                    : graph->parents[nodes.ids[i]];
        Text rest = text_reader_value(application->executor->text, nodes.ids[i]);
        for (Text value = rest; graph_kind(graph, holder) != NODE_DOCUMENT &&
                                (!split || text_next_word(&rest, &value));) {
            add_key(application,
                    text_starts_with(value, strip) ? text_from(value, strip.length) : value, holder,
                    &sources);
            if (!split)
                break;
        }
    }
    return sources;
}

static PairList read_targets(Application *application) {
    const Graph *graph = application->edit->graph;
    NodeSet nodes = select_end(application, "to");
    PairList targets = {0};
    for (size_t i = 0; i < nodes.count; i++) {
        NodeId owner = graph->parents[nodes.ids[i]];
        if (owner != NO_NODE && graph_kind(graph, owner) == NODE_ELEMENT)
            add_key(application, text_reader_value(application->executor->text, nodes.ids[i]),
                    owner, &targets);
    }
    return targets;
}

/* Makes a reference for each new entry at one end of a rule and each entry with the same key at
 * the other end. Then records the new entries. */
static void add_entries(const Application *application, PairList entries, RuleEnd *own,
                        const RuleEnd *other) {
    if (!entries.count)
        return;
    GraphEdit *edit = application->edit;
    Arena *arena = arena_of(edit);
    entries.count = sort_unique_64(arena, entries.items, entries.count);
    size_t count = 0;
    for (size_t i = 0; i < entries.count && other->by_key.count; i++)
        count += pair_set_count(&other->by_key, PAIRS_OF(pair_key(entries.items[i])));
    if (count > application->limit)
        task_fail(arena->task, ERROR_TOO_MUCH_WORK,
                  "the rule from %s would make %zu references, since so many nodes share a key; "
                  "narrow its paths",
                  fields_get(application->definition, "from")->valuestring, count);
    Pair *edges = ARENA_ARRAY(arena, Pair, count);
    for (size_t i = 0, at = 0; at < count; i++) {
        PAIR_SET_EACH_OF (match, &other->by_key, pair_key(entries.items[i])) {
            Pair edge = pair_of(pair_value(entries.items[i]), pair_value(*match.at));
            edges[at++] = own == &application->rule->from ? edge : pair_flip(edge);
        }
    }
    graph_edit_add_references(edit, edges, count);
    pair_set_add_all(edit->region, &own->by_key, entries.items, entries.count);
    for (size_t i = 0; i < entries.count; i++)
        entries.items[i] = pair_flip(entries.items[i]);
    pair_set_add_all(edit->region, &own->by_node, entries.items, entries.count);
}

void rules_apply(Rules *rules, GraphEdit *edit, const Settings *settings, size_t limit) {
    if (!rules->count)
        return;
    rules->items = region_writable(edit->region, rules->items);
    Application application = {.rule = rules->items,
                               .settings = settings,
                               .edit = edit,
                               .limit = limit,
                               .key = buffer_in(arena_of(edit))};
    application.executor = executor_create(region_task(edit->region), edit->graph, &(IndexSet){0});
    application.executor->planner.only = access_path_named(TEXT("scan"));
    cJSON_ArrayForEach (application.definition, settings->rules) {
        Rule *rule = application.rule;
        application.per_document = text_is(
            text_of(cJSON_GetStringValue(fields_get(application.definition, "scope"))), "document");
        add_entries(&application, read_targets(&application), &rule->to, &rule->from);
        add_entries(&application, read_sources(&application), &rule->from, &rule->to);
        rule->covered = edit->graph->count;
        application.rule++;
    }
}

void rules_write(const Rules *rules, const Settings *settings, Json *json) {
    json_open_array(json, "references");
    const Rule *rule = rules->items;
    const cJSON *definition;
    cJSON_ArrayForEach (definition, settings->rules) {
        size_t resolved = 0;
        PairCursor target = pair_set_seek(&rule->to.by_key, 0);
        PAIR_SET_EVERY (source, &rule->from.by_key) {
            pair_cursor_skip(&target, pair_of(pair_key(*source.at), 0));
            resolved += pair_cursor_has_key(&target, pair_key(*source.at));
        }
        Text members = fields_print(json->out->arena->task, definition);
        json_raw(json, NULL, text_slice(members, 0, members.length - 1));
        json_integer(json, "resolved", resolved);
        json_integer(json, "dangling", rule->from.by_key.count - resolved);
        json_close_object(json);
        rule++;
    }
    json_close_array(json);
}
