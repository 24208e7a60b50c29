#include "xquery/run/paths.h"

#include "query/execute/evaluate.h"
#include "query/execute/path.h"
#include "query/plan/position_range.h"
#include "xquery/run/variables.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

/* Below a node with a subtree this small, no index can beat a look at its children. */
enum { SMALL_SUBTREE = 1024 };

Sequence sequence_of_selection(Run *run, const Selection *selection) {
    return (Sequence){SEQUENCE_SELECTION,
                      .selection = arena_copy(run->arena, selection, 1, sizeof *selection)};
}

Sequence sequence_fetch_in_place(Run *run, Sequence *value) {
    if (value->form != SEQUENCE_SELECTION)
        return *value;
    if (value->selection->state != SELECTION_MERGED) {
        Selection selection = *value->selection;
        fetch_nodes(run->executor, &selection);
        *value = sequence_of_selection(run, &selection);
    }
    return sequence_of_nodes(value->selection->nodes);
}

size_t sequence_count(Run *run, Sequence value) {
    if (value.form != SEQUENCE_SELECTION)
        return value.count;
    Selection selection = *value.selection;
    return fetch_count(run->executor, &selection);
}

bool sequence_as_selection(Run *run, const Sequence *value, Selection *selection) {
    if (value->form == SEQUENCE_SELECTION || value->form == SEQUENCE_NODES) {
        *selection = value->form == SEQUENCE_NODES
                         ? selection_of((NodeSet){value->ids, value->count})
                         : *value->selection;
        return true;
    }
    NodeList nodes = {0};
    for (size_t i = 0; i < value->count; i++) {
        Item item = sequence_at(value, i);
        if (!item_is_stored(item))
            return false;
        VECTOR_PUSH(run->arena, &nodes, item.id);
    }
    task_tick(run->task, nodes.count);
    *selection = selection_of(node_set_sort(run->arena, &nodes));
    return true;
}

/* `from` is the term that the item came from. */
static void require_node(Run *run, const Term *term, const Term *from, Item item) {
    if (item.type == ITEM_NODE)
        return;
    bool is_focus = term->kind != TERM_PATH && from->kind == TERM_VARIABLE &&
                    !from->variable->name.local.length;
    run->at = term->at;
    run_fail(run, is_focus ? "XPTY0020" : "XPTY0019", "a step needs a node to start from, not %s%s",
             item_describe(run, item),
             type_is_callable(item.type) ? "; look into it with ?" : "; for values, use ! for /");
}

Selection paths_roots_of(Run *run, Selection *nodes) {
    return evaluate_roots(run->executor, &(Focus){.all = nodes});
}

Sequence paths_root(Run *run, const Term *term) {
    Sequence focus = evaluate_lazily(run, term_operand(term, 0));
    Selection nodes;
    if (sequence_as_selection(run, &focus, &nodes)) {
        Selection roots = paths_roots_of(run, &nodes);
        return sequence_of_selection(run, &roots);
    }
    require_node(run, term, term_operand(term, 0), sequence_at(&focus, 0));
    Item root = node_root(run, sequence_at(&focus, 0));
    run->at = term->at;
    if (item_kind(run, root) != NODE_DOCUMENT)
        run_fail(run, "XPDY0050",
                 "/ needs a node in a document, but this one's root is %s; write ./",
                 item_type_name(run, root));
    return sequence_of(root);
}

/* What a few child steps reach. Most often that is one node, which needs no list. */
typedef struct {
    Run *run;
    const Step *last;
    NodeId first;
    NodeList all;
} Descent;

/* Which of the children that pass the step's test it keeps. They end at `end`. */
static PositionRange kept_by(const Graph *graph, const Step *step, NodeId node, NodeId end) {
    PositionRange range = {1, POSITION_RANGE_END};
    if (!step->predicates.count || position_range_of_any_size(step->predicates.items[0], &range))
        return range;
    size_t size = 0;
    for (NodeId child = node + 1; child < end; child = graph->ends[child])
        size += graph_matches(graph, child, &step->test);
    position_range_of(step->predicates.items[0], size, &range);
    return range;
}

static void descend(Descent *descent, NodeId node, const Step *step) {
    const Graph *graph = descent->run->graph;
    NodeId end = step->axis == AXIS_ATTRIBUTE ? graph_first_child(graph, node) : graph->ends[node];
    PositionRange kept = kept_by(graph, step, node, end);
    size_t position = 0;
    for (NodeId child = node + 1; child < end && position < kept.last; child = graph->ends[child]) {
        descent->run->executor->walk.visited++;
        if (!graph_matches(graph, child, &step->test) || ++position < kept.first)
            continue;
        if (step != descent->last) {
            descend(descent, child, step + 1);
        } else if (descent->first == NO_NODE) {
            descent->first = child;
        } else {
            if (!descent->all.count)
                VECTOR_PUSH(descent->run->arena, &descent->all, descent->first);
            VECTOR_PUSH(descent->run->arena, &descent->all, child);
        }
    }
}

/* Child and attribute steps, with no predicate but one that chooses by position. */
static bool only_descends(const Steps *steps) {
    for (const Step *step = steps->items; step < steps->items + steps->count; step++)
        if (step->axis > AXIS_ATTRIBUTE || step->predicates.count > 1 ||
            (step->predicates.count &&
             !position_range_of(step->predicates.items[0], 1, &(PositionRange){0})))
            return false;
    return steps->count > 0;
}

Sequence paths_stored(Run *run, const Term *term) {
    return paths_follow(run, term, evaluate_lazily(run, term_operand(term, 0)));
}

Sequence paths_follow(Run *run, const Term *term, Sequence from) {
    const Steps *steps = &term->path->steps;
    NodeId one = from.form == SEQUENCE_ONE && item_is_stored(from.one) ? from.one.id : NO_NODE;
    if (one != NO_NODE && run->graph->ends[one] - one < SMALL_SUBTREE && only_descends(steps)) {
        Descent descent = {run, &steps->items[steps->count - 1], NO_NODE, {0}};
        descend(&descent, one, steps->items);
        task_tick(run->task, (run->graph->ends[one] - one) / 4);
        return descent.first == NO_NODE || descent.all.count
                   ? sequence_of_nodes(node_set_of(&descent.all))
                   : sequence_of(item_of_stored(descent.first));
    }
    Selection start;
    if (sequence_as_selection(run, &from, &start)) {
        Selection reached = path_follow(run->executor, &start, steps);
        return sequence_of_selection(run, &reached);
    }
    for (size_t i = 0; i < from.count; i++)
        require_node(run, term, term_operand(term, 0), sequence_at(&from, i));
    variable_bind(run, term->variable, from);
    return evaluate_term(run, term_operand(term, 1));
}

/* The nodes that one step has reached, in any order. */
typedef struct {
    Run *run;
    const SequenceType *test;
    Items nodes;
} Reached;

static void reach(Reached *reached, Item node, bool with_descendants) {
    Run *run = reached->run;
    run_step(run);
    if (type_matches_node(run, reached->test, node))
        VECTOR_PUSH(run->arena, &reached->nodes, node);
    Sequence children = with_descendants ? node_children(run, node) : EMPTY_SEQUENCE;
    for (size_t i = 0; i < children.count; i++)
        reach(reached, sequence_at(&children, i), true);
}

static void reach_all(Reached *reached, Sequence nodes, bool with_descendants) {
    for (size_t i = 0; i < nodes.count; i++)
        reach(reached, sequence_at(&nodes, i), with_descendants);
}

/* An attribute has no siblings, but its element's children follow it. */
static void reach_beside(Reached *reached, const Tree *tree, Axis axis) {
    for (bool climbs = !axis_is_sibling(axis); tree->parent; tree = tree->parent) {
        size_t attributes = tree->parent->attributes.count;
        bool is_attribute = tree->rank < attributes;
        Sequence siblings = tree_children(reached->run, tree->parent);
        size_t at = is_attribute ? 0 : tree->rank - attributes;
        if (climbs || !is_attribute)
            reach_all(reached,
                      axis_is_reverse(axis)
                          ? sequence_slice(siblings, 0, at)
                          : sequence_slice(siblings, at + !is_attribute, siblings.count),
                      climbs);
        if (!climbs)
            return;
    }
}

static void step_from(Reached *reached, Item node, Axis axis) {
    Run *run = reached->run;
    if (!node.tree) {
        LabelTest test = label_test_kinds(reached->test->kinds & axis_kinds(axis));
        reach_all(reached,
                  sequence_of_nodes(executor_walk(
                      run->executor, node_set_single(run->arena, node.id), axis, &test)),
                  false);
        return;
    }
    run->steps_into_trees = true;
    if (axis == AXIS_SELF || axis == AXIS_DESCENDANT_OR_SELF || axis == AXIS_ANCESTOR_OR_SELF)
        reach(reached, node, axis == AXIS_DESCENDANT_OR_SELF);
    if (axis == AXIS_CHILD || axis == AXIS_DESCENDANT)
        reach_all(reached, node_children(run, node), axis == AXIS_DESCENDANT);
    else if (axis == AXIS_ATTRIBUTE)
        reach_all(reached, node_attributes(run, node), false);
    else if (axis_is_horizontal(axis))
        reach_beside(reached, node.tree, axis);
    else
        for (bool climbs = axis_is_reverse(axis); climbs && node_parent(run, node, &node);
             climbs = axis != AXIS_PARENT)
            reach(reached, node, false);
}

Sequence paths_step(Run *run, const Term *term) {
    Sequence from = evaluate_term(run, term_operand(term, 0));
    Axis axis = (Axis)term->detail;
    Reached reached = {run, term->type, {0}};
    for (size_t i = 0; i < from.count; i++) {
        require_node(run, term, term_operand(term, 0), sequence_at(&from, i));
        step_from(&reached, sequence_at(&from, i), axis);
    }
    return from.count == 1 && axis <= AXIS_SELF ? sequence_of_items(&reached.nodes)
                                                : nodes_sort(run, &reached.nodes);
}

typedef struct {
    Consumer consumer;
    const Term *term;
    Consumer *next;
    size_t position;
    size_t size;
} Mapper;

static bool map_items(Run *run, Consumer *self, const Sequence *items) {
    Mapper *mapper = (Mapper *)self;
    const Term *term = mapper->term;
    bool goes_on = true;
    for (size_t i = 0; i < items->count && goes_on; i++) {
        size_t turn = mapper->position++;
        if (term->kind == TERM_PATH)
            require_node(run, term, term_operand(term, 0), sequence_at(items, i));
        Scratch scratch = turn_begin(run, turn);
        variable_focus(run, term->variable, sequence_at(items, i), turn + 1, mapper->size);
        goes_on = stream(run, term_operand(term, 1), mapper->next);
        turn_end(run, turn, &scratch);
    }
    return goes_on;
}

bool paths_map_each(Run *run, const Term *term, Consumer *consumer) {
    if (!term->variable->is_sized)
        return stream(run, term_operand(term, 0),
                      &(Mapper){{map_items, SIZE_MAX}, term, consumer, 0, 0}.consumer);
    Sequence items = evaluate_term(run, term_operand(term, 0));
    return paths_map_items(run, term, &items, consumer);
}

bool paths_map_items(Run *run, const Term *term, const Sequence *items, Consumer *consumer) {
    return map_items(
        run, &(Mapper){{map_items, SIZE_MAX}, term, consumer, 0, items->count}.consumer, items);
}

Sequence paths_for_each(Run *run, const Term *term) {
    Collector all = collector_begin(run);
    paths_map_each(run, term, &all.consumer);
    size_t nodes = 0;
    for (size_t i = 0; i < all.items.count; i++)
        nodes += all.items.items[i].type == ITEM_NODE;
    run->at = term->at;
    if (nodes && nodes < all.items.count)
        run_fail(run, "XPTY0018", "a path's last step gives both nodes and values; use ! for /");
    return nodes ? nodes_sort(run, &all.items) : sequence_of_items(&all.items);
}

static Sequence sorted_nodes(Run *run, const Term *term, const Sequence *value) {
    Items nodes = {0};
    run->at = term->at;
    for (size_t i = 0; i < value->count; i++)
        if (sequence_at(value, i).type != ITEM_NODE)
            run_fail(run, "XPTY0004",
                     "union, intersect and except need nodes, not %s; to join "
                     "values, write a comma",
                     item_describe(run, sequence_at(value, i)));
    items_add_all(run->arena, &nodes, value);
    return nodes_sort(run, &nodes);
}

static Sequence merge(Run *run, const Term *term, Sequence left, Sequence right) {
    left = sorted_nodes(run, term, &left);
    right = sorted_nodes(run, term, &right);
    Items out = {0};
    for (size_t i = 0, j = 0; i < left.count || j < right.count;) {
        int order = i == left.count ? 1
                    : j == right.count
                        ? -1
                        : node_order(run, sequence_at(&left, i), sequence_at(&right, j));
        if (term->kind == TERM_UNION || (term->kind == TERM_INTERSECT ? order == 0 : order < 0))
            VECTOR_PUSH(run->arena, &out,
                        order > 0 ? sequence_at(&right, j) : sequence_at(&left, i));
        i += order <= 0;
        j += order >= 0;
    }
    return sequence_of_items(&out);
}

Sequence paths_combine(Run *run, const Term *term) {
    Sequence left = evaluate_term(run, term_operand(term, 0));
    Sequence right = evaluate_term(run, term_operand(term, 1));
    Selection sets[2];
    if (!sequence_as_selection(run, &left, &sets[0]) ||
        !sequence_as_selection(run, &right, &sets[1]))
        return merge(run, term, left, right);
    task_tick(run->task, left.count + right.count);
    return sequence_of_nodes((term->kind == TERM_UNION ? node_set_union
                              : term->kind == TERM_INTERSECT
                                  ? node_set_intersect
                                  : node_set_subtract)(run->arena, sets[0].nodes, sets[1].nodes));
}
