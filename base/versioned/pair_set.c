#include "base/versioned/pair_set.h"

#include "base/memory.h"
#include "base/sort.h"

#include <assert.h>
#include <string.h>

/* A full leaf takes 2 KiB and a branch about 1 KiB, which is what an edit copies on each level.
 * Most sets stay tiny, so the first leaf starts small. */
enum { LEAF_SIZE = 254, FIRST_LEAF_SIZE = 6, BRANCH_SIZE = 48 };

/* No leaf or branch is empty. Only a leaf that is the root can be short of LEAF_SIZE. */
typedef struct {
    uint32_t count;
    uint32_t capacity;
    Pair pairs[];
} Leaf;

/* A subtree, as its parent sees it. */
typedef struct {
    Pair last;
    size_t size;
    void *node;
} Child;

typedef struct {
    uint32_t count;
    Pair lasts[BRANCH_SIZE];
    size_t ranks[BRANCH_SIZE + 1]; /* how many pairs the children before each one hold */
    void *children[BRANCH_SIZE];
} Branch;

static size_t lower_bound(const Pair *pairs, size_t count, Pair pair) {
    if (!count)
        return 0;
    const Pair *base = pairs;
    for (size_t half; count > 1; count -= half) {
        half = count / 2;
        base += base[half - 1] < pair ? half : 0;
    }
    return (size_t)(base - pairs) + (*base < pair);
}

/* The child that holds the first pair not below `pair`, or else the last child. */
static size_t choose_child(const Branch *branch, Pair pair) {
    return lower_bound(branch->lasts, branch->count - 1, pair);
}

static Child describe(void *node, uint32_t height) {
    const Leaf *leaf = node;
    const Branch *branch = node;
    if (height == 0)
        return (Child){leaf->pairs[leaf->count - 1], leaf->count, node};
    return (Child){branch->lasts[branch->count - 1], branch->ranks[branch->count], node};
}

static Leaf *new_leaf(Region *region, const Pair *pairs, size_t count, size_t capacity) {
    Leaf *leaf = region_allocate(region, sizeof *leaf + capacity * sizeof(Pair));
    leaf->count = (uint32_t)count;
    leaf->capacity = (uint32_t)capacity;
    memcpy(leaf->pairs, pairs, count * sizeof(Pair));
    return leaf;
}

static Branch *fill_branch(Branch *branch, const Child *children, size_t count) {
    branch->count = (uint32_t)count;
    branch->ranks[0] = 0;
    for (size_t i = 0; i < count; i++) {
        branch->lasts[i] = children[i].last;
        branch->ranks[i + 1] = branch->ranks[i] + children[i].size;
        branch->children[i] = children[i].node;
    }
    return branch;
}

static Branch *new_branch(Region *region, const Child *children, size_t count) {
    return fill_branch(region_allocate(region, sizeof(Branch)), children, count);
}

/* Puts `count` children, at most two, in the place of the one at `at`.
 * Returns the new right sibling if the branch had to split. */
static Branch *replace_child(Region *region, Branch *branch, size_t at, const Child *with,
                             size_t count) {
    if (count == 1) {
        size_t growth = with->size - (branch->ranks[at + 1] - branch->ranks[at]);
        for (size_t i = at + 1; i <= branch->count; i++)
            branch->ranks[i] += growth;
        branch->lasts[at] = with->last;
        branch->children[at] = with->node;
        return NULL;
    }
    Child all[BRANCH_SIZE + 1];
    size_t total = 0;
    for (size_t i = 0; i < branch->count; i++) {
        if (i != at)
            all[total++] = (Child){branch->lasts[i], branch->ranks[i + 1] - branch->ranks[i],
                                   branch->children[i]};
        for (size_t j = 0; i == at && j < count; j++)
            all[total++] = with[j];
    }
    size_t kept = total > BRANCH_SIZE ? total / 2 : total;
    fill_branch(branch, all, kept);
    return kept < total ? new_branch(region, all + kept, total - kept) : NULL;
}

static void insert_in_leaf(Leaf *leaf, size_t at, Pair pair) {
    memmove(leaf->pairs + at + 1, leaf->pairs + at, (leaf->count++ - at) * sizeof(Pair));
    leaf->pairs[at] = pair;
}

static Leaf *add_to_leaf(Region *region, void **link, Pair pair) {
    Leaf *leaf = *link;
    if (leaf->count == leaf->capacity && leaf->capacity < LEAF_SIZE) {
        *link = new_leaf(region, leaf->pairs, leaf->count, MIN(LEAF_SIZE, leaf->capacity * 3));
        region_free(region, leaf);
    }
    leaf = *link = region_writable(region, *link);
    size_t at = lower_bound(leaf->pairs, leaf->count, pair);
    if (leaf->count < leaf->capacity) {
        insert_in_leaf(leaf, at, pair);
        return NULL;
    }
    /* Pairs that arrive in order leave full leaves behind them. */
    size_t kept = at == LEAF_SIZE ? LEAF_SIZE : LEAF_SIZE / 2;
    Leaf *right = new_leaf(region, leaf->pairs + kept, LEAF_SIZE - kept, LEAF_SIZE);
    leaf->count = (uint32_t)kept;
    insert_in_leaf(at < kept ? leaf : right, at < kept ? at : at - kept, pair);
    return right;
}

/* Returns the new right sibling if the node had to split. */
static void *add_below(Region *region, void **link, uint32_t height, Pair pair) {
    if (height == 0)
        return add_to_leaf(region, link, pair);
    Branch *branch = *link = region_writable(region, *link);
    size_t at = choose_child(branch, pair);
    void *right = add_below(region, &branch->children[at], height - 1, pair);
    Child halves[2] = {describe(branch->children[at], height - 1)};
    if (right)
        halves[1] = describe(right, height - 1);
    return replace_child(region, branch, at, halves, right ? 2 : 1);
}

void pair_set_add(Region *region, PairSet *set, Pair pair) {
    if (set->count++ == 0) {
        set->root = new_leaf(region, &pair, 1, FIRST_LEAF_SIZE);
        return;
    }
    void *right = add_below(region, &set->root, set->height, pair);
    if (!right)
        return;
    Child halves[] = {describe(set->root, set->height), describe(right, set->height)};
    set->root = new_branch(region, halves, 2);
    set->height++;
}

bool pair_set_include(Region *region, PairSet *set, Pair pair) {
    bool absent = !pair_set_contains(set, pair);
    if (absent)
        pair_set_add(region, set, pair);
    return absent;
}

/* Removes a pair that the subtree has. If that empties the node, frees it and sets `*link` to
 * NULL. */
static void remove_below(Region *region, void **link, uint32_t height, Pair pair) {
    Leaf *leaf = *link = region_writable(region, *link);
    Branch *branch = *link;
    if (height == 0) {
        size_t at = lower_bound(leaf->pairs, leaf->count, pair);
        memmove(leaf->pairs + at, leaf->pairs + at + 1, (--leaf->count - at) * sizeof(Pair));
    } else {
        size_t at = choose_child(branch, pair);
        remove_below(region, &branch->children[at], height - 1, pair);
        Child child =
            branch->children[at] ? describe(branch->children[at], height - 1) : (Child){0};
        replace_child(region, branch, at, &child, child.node != NULL);
    }
    if (height ? branch->count : leaf->count)
        return;
    region_free(region, *link);
    *link = NULL;
}

bool pair_set_remove(Region *region, PairSet *set, Pair pair) {
    if (!pair_set_contains(set, pair))
        return false;
    remove_below(region, &set->root, set->height, pair);
    if (--set->count == 0)
        set->height = 0;
    return true;
}

static void free_below(Region *region, void *node, uint32_t height) {
    const Branch *branch = node;
    for (size_t i = 0; height && i < branch->count; i++)
        free_below(region, branch->children[i], height - 1);
    region_free(region, node);
}

void pair_set_clear(Region *region, PairSet *set) {
    free_below(region, set->root, set->height);
    *set = (PairSet){0};
}

typedef VECTOR(Child) Children;

/* Frees the branches, and lists the leaves in order. */
static void take_leaves(Region *region, Arena *arena, void *node, uint32_t height,
                        Children *leaves) {
    const Branch *branch = node;
    if (height == 0) {
        VECTOR_PUSH(arena, leaves, describe(node, 0));
        return;
    }
    for (size_t i = 0; i < branch->count; i++)
        take_leaves(region, arena, branch->children[i], height - 1, leaves);
    region_free(region, node);
}

/* A set of the `leaves` and then of the pairs, of which there is at least one. */
static PairSet build(Region *region, Arena *arena, Children leaves, const Pair *pairs,
                     size_t count) {
    size_t capacity = leaves.count ? LEAF_SIZE : MIN(LEAF_SIZE, count);
    for (size_t at = 0; at < count; at += LEAF_SIZE) {
        Leaf *leaf = new_leaf(region, pairs + at, MIN(LEAF_SIZE, count - at), capacity);
        VECTOR_PUSH(arena, &leaves, describe(leaf, 0));
    }
    PairSet set = {0};
    Child *level = leaves.items;
    for (size_t width = leaves.count; width > 1;) {
        size_t below = width;
        width = (below + BRANCH_SIZE - 1) / BRANCH_SIZE;
        set.height++;
        for (size_t i = 0; i < width; i++) {
            size_t size = MIN(BRANCH_SIZE, below - i * BRANCH_SIZE);
            level[i] = describe(new_branch(region, level + i * BRANCH_SIZE, size), set.height);
        }
    }
    assert(level);
    set.root = level[0].node;
    set.count = level[0].size;
    return set;
}

static Pair *merge(Arena *arena, const PairSet *set, const Pair *pairs, size_t count) {
    Pair *merged = ARENA_ARRAY(arena, Pair, set->count + count);
    size_t taken = 0;
    size_t total = 0;
    PAIR_SET_EVERY (old, set) {
        while (taken < count && pairs[taken] < *old.at)
            merged[total++] = pairs[taken++];
        merged[total++] = *old.at;
    }
    memcpy(merged + total, pairs + taken, (count - taken) * sizeof(Pair));
    return merged;
}

void pair_set_add_all(Region *region, PairSet *set, Pair *pairs, size_t count) {
    /* Adding one pair costs about as much as moving this many while the set is built anew. */
    enum { ADD_COSTS_MOVES = 24 };
    Arena *arena = &region_task(region)->arena;
    sort_64(arena, pairs, count);
    if (count * ADD_COSTS_MOVES <= set->count) {
        for (size_t i = 0; i < count; i++)
            pair_set_add(region, set, pairs[i]);
        return;
    }
    ArenaMark mark = arena_mark(arena);
    Children leaves = {0};
    if (set->height && describe(set->root, set->height).last <= pairs[0]) {
        take_leaves(region, arena, set->root, set->height, &leaves);
    } else if (set->count) {
        pairs = merge(arena, set, pairs, count);
        count += set->count;
        pair_set_clear(region, set);
    }
    *set = build(region, arena, leaves, pairs, count);
    arena_rewind(arena, mark);
}

static PairCursor cursor_in(const PairSet *set, const Leaf *leaf, size_t leaf_rank, size_t at) {
    if (at == leaf->count)
        return (PairCursor){.set = set, .end_rank = set->count};
    return (PairCursor){set, leaf->pairs + at, leaf->pairs + leaf->count, leaf_rank + leaf->count};
}

PairCursor pair_set_seek(const PairSet *set, Pair pair) {
    if (!set->count)
        return (PairCursor){.set = set};
    const void *node = set->root;
    size_t rank = 0;
    for (uint32_t height = set->height; height; height--) {
        const Branch *branch = node;
        size_t at = choose_child(branch, pair);
        rank += branch->ranks[at];
        node = branch->children[at];
    }
    const Leaf *leaf = node;
    return cursor_in(set, leaf, rank, lower_bound(leaf->pairs, leaf->count, pair));
}

void pair_cursor_next_leaf(PairCursor *cursor) {
    const PairSet *set = cursor->set;
    if (cursor->end_rank == set->count) {
        cursor->at = NULL;
        return;
    }
    const void *node = set->root;
    size_t rest = cursor->end_rank;
    for (uint32_t height = set->height; height; height--) {
        const Branch *branch = node;
        size_t at = 0;
        while (branch->ranks[at + 1] <= rest)
            at++;
        rest -= branch->ranks[at];
        node = branch->children[at];
    }
    *cursor = cursor_in(set, node, cursor->end_rank, 0);
}

void pair_cursor_skip(PairCursor *cursor, Pair pair) {
    /* The next few pairs are in the same cache line, so they are tried before a search. */
    enum { LINEAR_STEPS = 4 };
    if (!cursor->at)
        return;
    if (cursor->leaf_end[-1] < pair) {
        *cursor = pair_set_seek(cursor->set, pair);
        return;
    }
    for (int i = 0; i < LINEAR_STEPS; i++, cursor->at++)
        if (*cursor->at >= pair)
            return;
    cursor->at += lower_bound(cursor->at, (size_t)(cursor->leaf_end - cursor->at), pair);
}

static size_t rank_of(const PairSet *set, Pair pair) {
    PairCursor cursor = pair_set_seek(set, pair);
    return cursor.at ? cursor.end_rank - (size_t)(cursor.leaf_end - cursor.at) : set->count;
}

size_t pair_set_count(const PairSet *set, Pair first, Pair last) {
    if (first > last)
        return 0;
    return (last == UINT64_MAX ? set->count : rank_of(set, last + 1)) - rank_of(set, first);
}

bool pair_set_contains(const PairSet *set, Pair pair) {
    PairCursor cursor = pair_set_seek(set, pair);
    return cursor.at && *cursor.at == pair;
}

bool pair_set_find(const PairSet *set, uint32_t key, uint32_t *value) {
    PairCursor cursor = pair_set_seek(set, pair_of(key, 0));
    if (!pair_cursor_has_key(&cursor, key))
        return false;
    *value = pair_value(*cursor.at);
    return true;
}

PairList pair_set_copy(Arena *arena, const PairSet *set, Pair first, Pair last) {
    PairList list = {0};
    PAIR_SET_EACH (cursor, set, first, last)
        VECTOR_PUSH(arena, &list, *cursor.at);
    return list;
}

size_t pair_list_seek(const PairList *list, Pair pair) {
    return lower_bound(list->items, list->count, pair);
}
