/* Our own functions: references, regular paths, and stored JSON as maps and arrays. */
#include "xquery/functions/trodden.h"

#include "query/algebra/bind.h"
#include "query/execute/path.h"
#include "xquery/functions/arguments.h"
#include "xquery/run/paths.h"
#include "xquery/types/node.h"

static NodeSet stored_nodes(const BuiltinCall *call) {
    Selection nodes;
    if (!sequence_as_selection(call->run, &call->arguments[0], &nodes))
        run_fail(call->run, "XPTY0004",
                 "trodden:%s() needs stored nodes, since constructed ones have no references",
                 call->builtin->name);
    return nodes.nodes;
}

static void add_referrers(Run *run, NodeId node, Items *found) {
    PAIR_SET_EACH_OF (edge, &run->graph->sources, node) {
        VECTOR_PUSH(run->arena, found, item_of_stored(pair_value(*edge.at)));
        task_tick(run->task, 1);
    }
}

/* The graph keeps a node's targets in document order, each as often as it is referred to. The order
 * of the keys is found again from their words. */
typedef struct {
    Run *run;
    Text keys;
    NodeList targets;
} References;

static bool is_id(Run *run, NodeId attribute, Text value) {
    Pair entry = pair_of(graph_id_hash(value), attribute);
    return pair_set_count(&run->graph->ids, entry, entry) > 0;
}

/* Maps the hash of each value that a target has under `label` to the list of its places among the
 * targets. NO_LABEL stands for its ID. */
static Map places_by_key(const References *references, Label label) {
    Run *run = references->run;
    const Graph *graph = run->graph;
    Map places = map_in(run->arena);
    for (uint32_t i = 0; i < references->targets.count; i++) {
        NodeId target = references->targets.items[i];
        for (NodeId child = target + 1; child < graph->ends[target]; child = graph->ends[child]) {
            task_tick(run->task, 1);
            if (label == NO_LABEL ? graph_kind(graph, child) != NODE_ATTRIBUTE
                                  : graph_label(graph, child) != label)
                continue;
            Text value = text_trim(text_reader_value(run->executor->text, child));
            if (label == NO_LABEL && !is_id(run, child, value))
                continue;
            uint64_t *list = map_at(&places, text_hash(value) >> 1);
            *list = *list ? *list : (uintptr_t)ARENA_NEW(run->arena, NodeList);
            VECTOR_PUSH(run->arena, (NodeList *)(uintptr_t)*list, i);
        }
    }
    return places;
}

/* The targets in the order of the keys, if they are named by that label. Those that no key names
 * come last, and `named` gets how many come before them. A key may start with a prefix that a rule
 * strips. */
static NodeList order_by_keys(const References *references, Label label, size_t *named) {
    Run *run = references->run;
    const NodeList *targets = &references->targets;
    Map places = places_by_key(references, label);
    bool *is_taken = ARENA_ZEROED(run->arena, bool, targets->count);
    NodeList ordered = {0};
    for (Text rest = references->keys, key; text_next_word(&rest, &key);) {
        const NodeList *found = NULL;
        for (; key.length && !found;
             key = text_from(key, 1), task_tick(run->task, key.length / 8 + 1))
            found = (const NodeList *)(uintptr_t)map_get(&places, text_hash(key) >> 1);
        NodeId last = NO_NODE;
        for (size_t i = 0; found && i < found->count; i++, task_tick(run->task, 1)) {
            if (is_taken[found->items[i]] || targets->items[found->items[i]] == last)
                continue;
            is_taken[found->items[i]] = true;
            last = targets->items[found->items[i]];
            VECTOR_PUSH(run->arena, &ordered, last);
        }
    }
    *named = ordered.count;
    for (size_t i = 0; i < targets->count; i++)
        if (!is_taken[i])
            VECTOR_PUSH(run->arena, &ordered, targets->items[i]);
    return ordered;
}

/* Tries the targets' IDs, and then each label below the first, until one names them all. */
static NodeList order_targets(const References *references) {
    const Graph *graph = references->run->graph;
    NodeId first = references->targets.items[0];
    size_t most;
    NodeList best = order_by_keys(references, NO_LABEL, &most);
    for (NodeId child = first + 1; child < graph->ends[first] && most < best.count;
         child = graph->ends[child]) {
        size_t named;
        NodeList ordered = order_by_keys(references, graph_label(graph, child), &named);
        best = named > most ? ordered : best;
        most = MAX(most, named);
    }
    return best;
}

static void add_targets(Run *run, NodeId node, Items *found) {
    References references = {.run = run};
    NodeList *targets = &references.targets;
    PAIR_SET_EACH_OF (edge, &run->graph->targets, node)
        VECTOR_PUSH(run->arena, targets, pair_value(*edge.at));
    if (targets->count > 1) {
        references.keys = node_string(run, item_of_stored(node));
        *targets = order_targets(&references);
    }
    for (size_t i = 0; i < targets->count; i++)
        VECTOR_PUSH(run->arena, found, item_of_stored(targets->items[i]));
}

static Sequence follow(const BuiltinCall *call) {
    stored_nodes(call);
    Items found = {0};
    for (size_t i = 0; i < call->arguments[0].count; i++, run_step(call->run))
        (call->builtin->detail ? add_targets : add_referrers)(
            call->run, sequence_at(&call->arguments[0], i).id, &found);
    return sequence_of_items(&found);
}

typedef struct {
    Run *run;
    Text text;
    const Expression *path;
} RegularPath;

static void compile_path(Task *task, void *context) {
    (void)task;
    RegularPath *work = context;
    Buffer shape = run_buffer(work->run);
    Scanner scanner = scanner_begin(work->run->arena, work->text, &shape);
    Names names = *work->run->program->names; /* a copy, as what it notes lies in scratch memory */
    names.sought.items = NULL;
    names.sought.count = names.sought.capacity = 0;
    names.borrowed = (NodeList){0};
    work->path = bind_rpe(&scanner, &names, rpe_parse(&scanner), true);
}

const Expression *trodden_regular_path(Run *run, Text text) {
    RegularPath work = {run, text, NULL};
    if (task_try(run->task, compile_path, &work))
        return work.path;
    if (run->task->error.code != ERROR_BAD_QUERY)
        task_raise(run->task);
    run_fail(run, "FORX0002", "the regular path \"%.*s\" is bad: %s", TEXT_BRIEF(text),
             run->task->error.message);
}

static Sequence follow_path(const BuiltinCall *call) {
    Run *run = call->run;
    Selection from = selection_of(stored_nodes(call));
    const Expression *path = trodden_regular_path(run, text_argument(call, 1));
    if (path->needs & NEEDS_DOCUMENT)
        from = paths_roots_of(run, &from);
    Selection reached = path_run_regular(run->executor, &from, path);
    return sequence_of_selection(run, &reached);
}

static Sequence json_of(Run *run, Item node) {
    run_step(run);
    JsonType type = node_json_type(run, node);
    if (type == JSON_STRING)
        return sequence_of_string(node_string(run, node));
    if (type != JSON_OBJECT && type != JSON_ARRAY)
        return atomize_item(run, node);
    Sequence children = node_children(run, node);
    ItemMap *map = item_map_new(run);
    Sequences members = {0};
    for (size_t i = 0; i < children.count; i++) {
        Sequence value = json_of(run, sequence_at(&children, i));
        if (type == JSON_OBJECT)
            item_map_set(run, map, node_qname(run, sequence_at(&children, i)).local, value);
        else
            VECTOR_PUSH(run->arena, &members, value);
    }
    return sequence_of(type == JSON_OBJECT ? item_of_map(map)
                                           : item_of_array(run, members.items, members.count));
}

static Sequence json(const BuiltinCall *call) {
    Run *run = call->run;
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Item node = argument(call, 0);
    if (node_json_type(run, node) == JSON_NONE)
        run_fail(run, "XPTY0004", "trodden:json() needs a value of a stored JSON document, not %s",
                 item_describe(run, node));
    return json_of(run, item_kind(run, node) == NODE_DOCUMENT ? item_of_stored(node.id + 1) : node);
}

const Builtin trodden_functions[] = {
    {"targets", "node()* -> element()*", follow, 0, true},
    {"referrers", "node()* -> node()*", follow, 0, false},
    {"path", "node()*, string -> node()*", follow_path, 0, 0},
    {"json", "node()? -> item()?", json, 0, 0},
    {0},
};
