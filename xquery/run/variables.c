#include "xquery/run/variables.h"

#include "query/execute/fetch.h"
#include "xquery/compile/environment.h"
#include "xquery/run/paths.h"
#include "xquery/types/cast.h"
#include "xquery/types/containers.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

#include <cjson/cJSON.h>
#include <math.h>

/* The `size` of a global's slot while its value is being worked out. */
#define BEING_EVALUATED SIZE_MAX

void variables_begin(Run *run, const Selection *start) {
    const Variable *focus = run->program->focus;
    run->globals = ARENA_ZEROED(run->arena, Slot, run->program->globals.count);
    if (!start || !focus->is_external)
        return;
    Sequence documents = sequence_of_selection(run, start);
    if (focus->type) {
        Sequence first = sequence_fetch(run, documents);
        first = sequence_slice(first, 0, MIN(first.count, 1));
        variables_check(run, focus, &first);
    }
    run_bind(run, run->globals, documents);
}

Slot *variables_new_frame(Run *run, const Routine *routine) {
    task_tick(run->task, routine->frame_size);
    return ARENA_ZEROED(run->arena, Slot, routine->frame_size);
}

void variables_check(Run *run, const Variable *variable, Sequence *value) {
    Sequence items = sequence_fetch_in_place(run, value);
    run->at = variable->at;
    if (!type_matches(run, variable->type, &items))
        run_fail(run, "XPTY0004", "%s%.*s is declared as %s, but its value is %s; cast it",
                 variable->name.local.length ? "$" : "the context item",
                 TEXT_BRIEF(variable->name.local), type_display(run, variable->type),
                 sequence_describe(run, &items));
}

static Sequence value_of_json(Run *run, const cJSON *given) {
    run_step(run);
    if (cJSON_IsNumber(given)) {
        double number = given->valuedouble;
        if (fabs(number) >= 0x1p53 && fabs(number) < 0x1p64)
            executor_warn(run->executor, "a variable's number has more digits than JSON keeps; "
                                         "give it as a string, and cast it with xs:integer()");
        bool is_whole = number == floor(number) && fabs(number) < 0x1p53;
        return sequence_of(is_whole ? item_of_integer((int64_t)number) : item_of_double(number));
    }
    if (cJSON_IsString(given))
        return sequence_of_string(text_of(given->valuestring));
    if (!cJSON_IsArray(given) && !cJSON_IsObject(given))
        return cJSON_IsNull(given) ? EMPTY_SEQUENCE : sequence_of_boolean(cJSON_IsTrue(given));
    ItemMap *map = item_map_new(run);
    Sequences members = {0};
    const cJSON *member;
    cJSON_ArrayForEach (member, given) {
        Sequence value = value_of_json(run, member);
        if (cJSON_IsObject(given))
            item_map_set(run, map, text_of(member->string), value);
        else
            VECTOR_PUSH(run->arena, &members, value);
    }
    return sequence_of(cJSON_IsObject(given) ? item_of_map(map)
                                             : item_of_array(run, members.items, members.count));
}

/* JSON has no dates and only one kind of number, so those are cast to the declared type. */
static Sequence given_value(Run *run, const Variable *variable, const cJSON *given) {
    Sequence value = value_of_json(run, given);
    const SequenceType *type = variable->type;
    if (!type || type->kind != TEST_ATOMIC || !cast_has_target(type->atomic) ||
        type_matches(run, type, &value))
        return value;
    Items flat = {0};
    items_add_flattened(run, &flat, &value);
    run->at = variable->at;
    for (size_t i = 0; i < flat.count; i++)
        if (type_is_atomic(flat.items[i].type))
            flat.items[i] = cast(run, flat.items[i], type->atomic, run->program->scope);
    return sequence_of_items(&flat);
}

typedef struct {
    Run *run;
    const Variable *variable;
    Sequence value;
} Initialising;

static void initialise(Task *task, void *context) {
    (void)task;
    Initialising *work = context;
    Run *run = work->run;
    const Variable *variable = work->variable;
    const cJSON *given = variable->is_external && variable->name.local.length
                             ? environment_given_value(run, &variable->name)
                             : NULL;
    if (given) {
        work->value = given_value(run, variable, given);
    } else {
        Slot *frame = run->frame;
        run->frame = variables_new_frame(run, variable->initial);
        work->value = evaluate_lazily(run, variable->initial->body);
        run->frame = frame;
    }
    if (variable->type)
        variables_check(run, variable, &work->value);
    if (variable == run->program->focus && sequence_count(run, work->value) != 1)
        run_fail(run, "XPTY0004", "the context item must be exactly one item");
}

static void set_global(Run *run, const Variable *variable) {
    Slot *slot = variable_slot(run, variable);
    Text name = variable->name.local;
    if (!variable->initial && !name.length)
        run_fail(run, "XPDY0002",
                 "there is no context item, since the collection has no documents");
    if (!variable->initial && !environment_given_value(run, &variable->name))
        run_fail(run, "XPDY0002", "the variable $%.*s has no value; give it one %s",
                 TEXT_BRIEF(name),
                 task_hint(run->task, "in the request's variables", "with --var or --number"));
    if (slot->size == BEING_EVALUATED)
        run_fail(run, "XQDY0054", "the value of %s%.*s depends on itself",
                 name.length ? "$" : "the context item", TEXT_BRIEF(name));
    Initialising work = {run, variable, EMPTY_SEQUENCE};
    slot->size = BEING_EVALUATED;
    bool is_done = run_try(run, initialise, &work);
    slot->size = 0;
    run->is_past_catching = !is_done; /* it belongs to the prolog, and not to a `try` around */
    if (!is_done)
        task_raise(run->task);
    run_bind(run, slot, work.value);
    run_keep(run, 0);
}

/* A selection in a slot is fetched once. In a loop that is done even if it might be put off, or
 * each turn would fetch it anew. */
static Sequence read_slot(Run *run, Slot *slot, Tick born, bool lazily) {
    if (slot->value.form != SEQUENCE_SELECTION || (lazily && !run->executor->planner.loops))
        return slot->value;
    if (slot->value.selection->state != SELECTION_MERGED)
        run_keep(run, born);
    Sequence nodes = sequence_fetch_in_place(run, &slot->value);
    return lazily ? slot->value : nodes;
}

Sequence variables_read_slowly(Run *run, const Term *term, bool lazily) {
    const Variable *variable = term->variable;
    Slot *slot = variable_slot(run, variable);
    assert(slot->stamp || variable->is_global);
    if (!slot->stamp) {
        run->at = term->at;
        set_global(run, variable);
    }
    return read_slot(run, slot, variable->is_global ? 0 : slot->stamp, lazily);
}

Sequence variables_read_place(Run *run, const Term *term) {
    if (term->kind == TERM_NO_FOCUS) {
        run->at = term->at;
        run_fail(run, "XPDY0002",
                 "a function has no context item; pass the node in, or start from collection()");
    }
    const Slot *slot = variable_slot(run, term->variable);
    if (!term->variable->is_global)
        return sequence_of_integer(
            (int64_t)(term->kind == TERM_LAST ? slot->size : slot->position));
    variables_read(run, term, true);
    return sequence_of_integer(1);
}

const Slot *variables_copy_focus(Run *run, const Variable *focus) {
    if (!focus || (focus->is_global && !run->globals->stamp && !focus->initial))
        return NULL;
    if (!focus->is_global)
        return arena_copy(run->arena, variable_slot(run, focus), 1, sizeof(Slot));
    Sequence all = variables_read(run, &(Term){.variable = run->program->focus}, false);
    Slot first = {sequence_slice(all, 0, MIN(all.count, 1)), .position = 1, .size = 1};
    return all.count ? arena_copy(run->arena, &first, 1, sizeof first) : NULL;
}

/* Tells trees apart. What is no node has no root, and gets a new number each time. */
static uint64_t root_of(Run *run, const Variable *focus) {
    const uint64_t constructed = (uint64_t)1 << 63;
    Item item = variable_slot(run, focus)->value.one;
    if (item.type != ITEM_NODE)
        return constructed | ++run->clock;
    item = node_root(run, item);
    return item.tree ? constructed | item.tree->born : item.id;
}

Slot *variables_open_memo(Run *run, const MemoPlace *memo) {
    Slot *slot = variable_slot(run, memo->keeper);
    uint64_t root = memo->rooted ? root_of(run, memo->rooted) : 0;
    if (slot->stamp <= variables_memo_birth(run, memo) || slot->root != root)
        *slot = (Slot){.root = root};
    return slot;
}

Sequence variables_recall(Run *run, const Term *term, bool lazily) {
    Slot *slot = variables_open_memo(run, &term->memo);
    if (!slot->stamp) {
        uint64_t root = slot->root;
        Sequence value = evaluate_lazily(run, term_operand(term, 0));
        *slot = (Slot){value, ++run->clock, .root = root};
        if (!sequence_is_immediate(&value))
            run_keep(run, variables_memo_birth(run, &term->memo));
    }
    return read_slot(run, slot, variables_memo_birth(run, &term->memo), lazily);
}
