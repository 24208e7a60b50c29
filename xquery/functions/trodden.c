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

/* Whether the key names the target: the value of one of its attributes or children is the key, or
 * is all of it but for a prefix that a rule strips, such as #. */
static bool names_target(Run *run, Text key, NodeId target, bool is_stripped) {
    const Graph *graph = run->graph;
    for (NodeId child = target + 1; child < graph->ends[target]; child = graph->ends[child]) {
        if (!graph_is(graph, child, KIND_BIT(NODE_ATTRIBUTE) | KIND_BIT(NODE_ELEMENT)))
            continue;
        Text value = text_trim(text_reader_value(run->executor->text, child));
        if (value.length && (is_stripped ? text_ends_with(key, value) : text_equal(key, value)))
            return true;
    }
    return false;
}

/* The graph keeps a node's targets as a set. Their order, and repeats, are those of its words. */
static void add_targets(Run *run, NodeId node, Items *found) {
    NodeSet targets = axis_targets(&run->executor->walk, node_set_single(run->arena, node));
    bool *is_named = ARENA_ZEROED(run->arena, bool, targets.count);
    Text rest = targets.count ? node_string(run, item_of_stored(node)) : TEXT("");
    for (Text key; text_next_word(&rest, &key);) {
        size_t before = found->count;
        for (size_t is_stripped = 0; is_stripped < 2 && found->count == before; is_stripped++) {
            for (size_t i = 0; i < targets.count; i++) {
                if (!names_target(run, key, targets.ids[i], is_stripped))
                    continue;
                is_named[i] = true;
                VECTOR_PUSH(run->arena, found, item_of_stored(targets.ids[i]));
            }
        }
    }
    for (size_t i = 0; i < targets.count; i++)
        if (!is_named[i])
            VECTOR_PUSH(run->arena, found, item_of_stored(targets.ids[i]));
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
