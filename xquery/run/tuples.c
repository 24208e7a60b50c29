#include "xquery/run/tuples.h"

#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/types/compare.h"
#include "xquery/types/sorting.h"

/* An empty key. No key is a node, since keys are atomized. */
static const Item NO_KEY = {.type = ITEM_NODE};

static Item evaluate_key(Run *run, const Term *key, const char *what) {
    Item value;
    return evaluate_atomic(run, term_operand(key, 0), what, &value) ? value : NO_KEY;
}

struct Sorter {
    const Term *clause;
    Items keys; /* of each tuple in turn */
    VECTOR(Sequence) values;
    Tick born;
};

Sorter *sorter_create(Run *run, const Term *clause) {
    Sorter sorter = {clause, .born = ++run->clock};
    return arena_copy(run->arena, &sorter, 1, sizeof sorter);
}

void sorter_add(Run *run, Sorter *sorter) {
    const Term *clause = sorter->clause;
    for (size_t i = 0; i < clause->operands.count; i++) {
        Sequence key = sequence_of(evaluate_key(run, term_operand(clause, i), "order by"));
        items_keep(run, &sorter->keys, sorter->born, &key);
    }
    for (size_t i = 0; i < clause->variables.count; i++) {
        Sequence value = variable_slot(run, clause->variables.items[i])->value;
        if (sorter->values.count == sorter->values.capacity || !sequence_is_immediate(&value))
            run_keep(run, sorter->born);
        VECTOR_PUSH(run->arena, &sorter->values, value);
    }
}

/* Nothing and NaN come at one end, with nothing outermost. */
static int rank_of(Item key) {
    return key.type == NO_KEY.type ? 0 : item_is_nan(key) ? 1 : 2;
}

static int compare_keys(Run *run, const Term *key, Item a, Item b) {
    int order = SORT_ORDER(rank_of(a), rank_of(b));
    if (order)
        return key->detail & KEY_EMPTY_GREATEST ? -order : order;
    return rank_of(a) == 2 ? (int)atomic_order(run, a, b, key->collation, true) : 0;
}

static int compare_tuples(Run *run, const void *context, size_t a, size_t b) {
    const Sorter *sorter = context;
    size_t width = sorter->clause->operands.count;
    for (size_t i = 0; i < width; i++) {
        const Term *key = term_operand(sorter->clause, i);
        int order = compare_keys(run, key, sorter->keys.items[a * width + i],
                                 sorter->keys.items[b * width + i]);
        if (order)
            return key->detail & KEY_DESCENDS ? -order : order;
    }
    return 0;
}

/* Whether keys can be compared must not depend on which of them the sort happens to compare. */
static void check_keys(Run *run, const Sorter *sorter) {
    size_t width = sorter->clause->operands.count;
    for (size_t column = 0; column < width; column++) {
        const Term *key = term_operand(sorter->clause, column);
        Item last = NO_KEY;
        run->at = key->at;
        for (size_t at = column; at < sorter->keys.count; at += width) {
            Item next = sorter->keys.items[at];
            if (next.type == NO_KEY.type || next.type == last.type)
                continue;
            Item other = last.type == NO_KEY.type ? next : last;
            if (atomic_order(run, other, next, key->collation, true) == ORDER_INCOMPARABLE)
                compare_fail(run, "XPTY0004", other, next);
            last = next;
        }
    }
}

bool sorter_emit(Run *run, Sorter *sorter, size_t likely, TupleTaker *take, void *context) {
    const Variables *carried = &sorter->clause->variables;
    size_t count = sorter->keys.count / sorter->clause->operands.count;
    check_keys(run, sorter);
    const size_t *order = NULL;
    bool goes_on = true;
    for (size_t i = 0, sorted = 0; i < count && goes_on; i++) {
        if (i == sorted) {
            sorted = i ? count : MAX(MIN(likely, count), 1);
            order = sorting_order(run, count, sorted, compare_tuples, sorter);
        }
        Scratch scratch = turn_begin(run, i);
        for (size_t j = 0; j < carried->count; j++)
            run_bind(run, variable_slot(run, carried->items[j]),
                     sorter->values.items[order[i] * carried->count + j]);
        goes_on = take(run, context);
        turn_end(run, i, &scratch);
    }
    return goes_on;
}

/* A group has one of these for each operand of its clause. */
typedef union {
    Item key;
    Items members; /* of a variable that is only counted, just the count */
} Part;

typedef struct Group {
    struct Group *same_hash;
    struct Group *next;
    Part parts[];
} Group;

struct Grouper {
    const Term *clause;
    size_t key_count;
    Item *keys; /* of the tuple at hand */
    Map by_hash;
    Group *first;
    Group **end;
    Tick born;
};

Grouper *grouper_create(Run *run, const Term *clause) {
    Grouper *grouper = ARENA_NEW(run->arena, Grouper);
    *grouper =
        (Grouper){clause, .keys = ARENA_ARRAY(run->arena, Item, clause->operands.count),
                  .by_hash = map_in(run->arena), .end = &grouper->first, .born = ++run->clock};
    while (grouper->key_count < clause->operands.count &&
           term_operand(clause, grouper->key_count)->kind == TERM_KEY)
        grouper->key_count++;
    return grouper;
}

static bool has_keys(Run *run, const Grouper *grouper, const Group *group) {
    for (size_t i = 0; i < grouper->key_count; i++) {
        Item a = grouper->keys[i];
        Item b = group->parts[i].key;
        if (a.type == NO_KEY.type || b.type == NO_KEY.type
                ? a.type != b.type
                : !atomic_same(run, a, b, term_operand(grouper->clause, i)->collation))
            return false;
    }
    return true;
}

static Group *group_at_hand(Run *run, Grouper *grouper) {
    uint64_t hash = 0;
    for (size_t i = 0; i < grouper->key_count; i++) {
        const Term *key = term_operand(grouper->clause, i);
        Item value = grouper->keys[i] = evaluate_key(run, key, "group by");
        hash =
            hash * 31 + (value.type == NO_KEY.type ? 0 : atomic_hash(run, value, key->collation));
    }
    Group *first = (Group *)(uintptr_t)map_get(&grouper->by_hash, hash >> 1);
    for (Group *group = first; group; group = group->same_hash, task_tick(run->task, 4))
        if (has_keys(run, grouper, group))
            return group;
    Group *group =
        arena_zeroed(run->arena, 1, sizeof *group + grouper->clause->operands.count * sizeof(Part));
    group->same_hash = first;
    for (size_t i = 0; i < grouper->key_count; i++)
        group->parts[i].key = grouper->keys[i];
    *map_at(&grouper->by_hash, hash >> 1) = (uintptr_t)group;
    *grouper->end = group;
    grouper->end = &group->next;
    run_keep(run, grouper->born);
    return group;
}

void grouper_add(Run *run, Grouper *grouper) {
    Group *group = group_at_hand(run, grouper);
    for (size_t i = grouper->key_count; i < grouper->clause->operands.count; i++) {
        const Term *part = term_operand(grouper->clause, i);
        Sequence value = evaluate_term(run, term_operand(part, 0));
        if (part->variable->is_count)
            group->parts[i].members.count += value.count;
        else
            items_keep(run, &group->parts[i].members, grouper->born, &value);
    }
}

static Sequence value_of_part(const Term *term, const Part *part) {
    if (term->kind == TERM_KEY)
        return part->key.type == NO_KEY.type ? EMPTY_SEQUENCE : sequence_of(part->key);
    return term->variable->is_count ? sequence_of_integer((int64_t)part->members.count)
                                    : sequence_of_items(&part->members);
}

bool grouper_emit(Run *run, Grouper *grouper, TupleTaker *take, void *context) {
    bool goes_on = true;
    size_t turn = 0;
    for (const Group *group = grouper->first; group && goes_on; group = group->next, turn++) {
        Scratch scratch = turn_begin(run, turn);
        for (size_t i = 0; i < grouper->clause->operands.count; i++) {
            const Term *part = term_operand(grouper->clause, i);
            variable_bind(run, part->variable, value_of_part(part, &group->parts[i]));
        }
        goes_on = take(run, context);
        turn_end(run, turn, &scratch);
    }
    return goes_on;
}
