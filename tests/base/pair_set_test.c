#include "base/sort.h"
#include "base/versioned/dictionary.h"
#include "base/versioned/pair_set.h"
#include "tests/support/random.h"
#include "tests/support/test.h"

static void expect_pairs(Task *task, const PairSet *set, const PairList *wanted) {
    PairList held = pair_set_copy(&task->arena, set, ALL_PAIRS);
    EXPECT(set->count == wanted->count && text_equal(KEY_OF_ARRAY(held.items, held.count),
                                                     KEY_OF_ARRAY(wanted->items, wanted->count)));
    EXPECT(pair_set_count(set, PAIRS_OF(7)) ==
           pair_list_seek(wanted, pair_of(8, 0)) - pair_list_seek(wanted, pair_of(7, 0)));
}

static void edit_both(Random *random, Region *region, PairSet *set, PairList *model) {
    PairList added = {0};
    for (uint32_t i = random_below(random, random_one_in(random, 4) ? 3000 : 30); i > 0; i--) {
        Pair pair = pair_of(random_below(random, 50), random_below(random, 100));
        VECTOR_PUSH(random->arena, &added, pair);
        VECTOR_PUSH(random->arena, model, pair);
    }
    pair_set_add_all(region, set, added.items, added.count);
    for (uint32_t i = random_below(random, 600); i > 0 && model->count; i--) {
        Pair *gone = &model->items[random_below(random, (uint32_t)model->count)];
        pair_set_remove(region, set, *gone);
        *gone = model->items[--model->count];
    }
    sort_64(random->arena, model->items, model->count);
}

TEST(an_edit_leaves_the_older_version_as_it_was) {
    Random random = {1, &task->arena};
    Region *region = region_create(task);
    region_commit(region, &(Garbage *){NULL});
    PairSet set = {0};
    PairList model = {0};
    for (int round = 0; round < 120; round++) {
        PairSet older = set;
        PairList older_model = {arena_copy(&task->arena, model.items, model.count, sizeof(Pair)),
                                model.count, model.count};
        region_begin(region, task);
        edit_both(&random, region, &set, &model);
        expect_pairs(task, &older, &older_model);
        Garbage *garbage = NULL;
        if (random_one_in(&random, 4)) {
            region_rollback(region);
            set = older;
            model = older_model;
        } else {
            region_commit(region, &garbage);
        }
        region_free_garbage(garbage);
        expect_pairs(task, &set, &model);
    }
}

TEST(pairs_that_come_after_all_others_leave_the_older_leaves_in_place) {
    Region *region = region_create(task);
    region_commit(region, &(Garbage *){NULL});
    PairSet set = {0};
    PairList model = {0};
    for (uint32_t key = 0; key < 12; key++) {
        PairSet older = set;
        PairList older_model = model;
        for (uint32_t value = 0; value < 3000; value++)
            VECTOR_PUSH(&task->arena, &model, pair_of(key, value));
        older_model.items = model.items;
        region_begin(region, task);
        pair_set_add_all(region, &set, model.items + older.count, model.count - older.count);
        expect_pairs(task, &older, &older_model);
        EXPECT(!older.count || pair_set_seek(&older, 0).at == pair_set_seek(&set, 0).at);
        Garbage *garbage = NULL;
        region_commit(region, &garbage);
        region_free_garbage(garbage);
        expect_pairs(task, &set, &model);
    }
}

TEST(a_dictionary_forgets_what_was_rolled_back) {
    Region *region = region_create(task);
    Dictionary kept = {0};
    dictionary_intern(region, &kept, TEXT("kept"));
    region_commit(region, &(Garbage *){NULL});
    Dictionary edited = kept;
    region_begin(region, task);
    EXPECT(dictionary_intern(region, &edited, TEXT("lost")) == 1);
    EXPECT(dictionary_find(&kept, TEXT("lost")) == NO_ENTRY);
    region_rollback(region);
    region_begin(region, task);
    EXPECT(dictionary_intern(region, &kept, TEXT("later")) == 1);
    EXPECT(dictionary_find(&kept, TEXT("lost")) == NO_ENTRY &&
           dictionary_find(&kept, TEXT("kept")) == 0);
}
