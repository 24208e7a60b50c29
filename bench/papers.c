/* Repeats the main experiment of each of the five papers, and prints its table.
 *
 * The argument is a store with the collections `xmark` and `plays`. Indexes are built through the
 * access paths' own interface, and cost is the nodes that a query visits. */
#include "base/fields.h"
#include "bench/program.h"
#include "engine/images.h"
#include "index/dk/dk.h"
#include "index/partition/splitting.h"
#include "index/signature/signature.h"
#include "index/statistics/profile.h"
#include "query/execute/run.h"
#include "query/functions/library.h"
#include "query/plan/demand.h"

#include <math.h>
#include <stdio.h>

typedef struct {
    Task *task;
    const Snapshot *snapshot;
    const char *name;
    uint64_t random;
} Lab;

static uint32_t random_below(Lab *lab, size_t limit) {
    lab->random = lab->random * 6364136223846793005 + 1442695040888963407;
    return (uint32_t)((lab->random >> 33) % limit);
}

static NodeSet nodes_of_kind(const Lab *lab, NodeKind kind) {
    LabelTest test = label_test_kinds(KIND_BIT(kind));
    return axis_scan(&(Walk){.graph = &lab->snapshot->graph, .arena = &lab->task->arena},
                     graph_all(&lab->snapshot->graph), &test);
}

static Query compile(const Lab *lab, Text path) {
    QueryRequest *request = ARENA_NEW(&lab->task->arena, QueryRequest);
    *request = (QueryRequest){.query = path, .language = LANGUAGE_RPE};
    const Graph *graph = &lab->snapshot->graph;
    return query_compile(
        &lab->task->arena,
        (QueryScope){graph, graph_all(graph), NULL, .functions = &function_library}, request);
}

typedef VECTOR(Query) Queries;

/* Label paths of `shortest` to `longest` labels, by walking back from random elements. */
static Queries random_paths(Lab *lab, size_t count, uint32_t shortest, uint32_t longest) {
    const Graph *graph = &lab->snapshot->graph;
    Arena *arena = &lab->task->arena;
    NodeSet elements = nodes_of_kind(lab, NODE_ELEMENT);
    Queries queries = {0};
    while (queries.count < count) {
        NodeId node = elements.ids[random_below(lab, elements.count)];
        Text path = TEXT("");
        uint32_t length = 0;
        for (uint32_t wanted = shortest + random_below(lab, longest - shortest + 1);
             length < wanted && graph->parents[node] != NO_NODE; length++) {
            Text label = label_display(arena, &graph->labels, graph_label(graph, node));
            path = text_format(arena, "%s%s%s", label.bytes, length ? "." : "", path.bytes);
            if (random_below(lab, 2) || !pair_set_find(&graph->sources, node, &node))
                node = graph->parents[node];
        }
        if (length >= shortest)
            VECTOR_PUSH(arena, &queries, compile(lab, path));
    }
    return queries;
}

static Index build(const Lab *lab, const AccessPath *path, const void *plan) {
    Proposal proposal = {.path = path, .target = TEXT(""), .plan = plan};
    return images_build_index(lab->task, lab->snapshot, &proposal, NULL, SIZE_MAX).index;
}

/* The paper's index holds the extents of every label that it refines, and borrows none. */
static const DkPlan *plan_splitting_all(const Lab *lab, PairList levels) {
    return arena_copy(&lab->task->arena, &(DkPlan){.split = levels}, 1, sizeof(DkPlan));
}

/* A(k): the same local similarity for every label. */
static const DkPlan *plan_of_ak(const Lab *lab, uint32_t k) {
    const Labels *labels = &lab->snapshot->graph.labels;
    PairList levels = {0};
    for (Label label = 0; k && label < labels_count(labels); label++)
        if (label_name(labels, label)->kind == NODE_ELEMENT ||
            label_name(labels, label)->kind == NODE_ATTRIBUTE)
            VECTOR_PUSH(&lab->task->arena, &levels, pair_of(label, k));
    return plan_splitting_all(lab, levels);
}

static const void *plan_for(const Lab *lab, const AccessPath *path, const Queries *queries,
                            double min_support) {
    Arena *arena = &lab->task->arena;
    Workload workload = {.queries = queries->count, .min_support = min_support};
    for (size_t i = 0; i < queries->count; i++) {
        Demand demand = {.count = 1};
        demand_of_query(&(DemandReader){arena, &lab->snapshot->graph, &demand, false},
                        &queries->items[i]);
        VECTOR_PUSH(arena, &workload.demands, demand);
    }
    ProposalList proposals = {0};
    path->propose(NULL,
                  &(TuningInput){arena, &lab->snapshot->graph, &lab->snapshot->indexes, &workload},
                  &proposals);
    return proposals.count ? proposals.items[0].plan : NULL;
}

static double mean_cost(const Lab *lab, const Index *index, const Queries *queries) {
    Walk walk = {.graph = &lab->snapshot->graph, .arena = task_new_arena(lab->task)};
    size_t served = 0;
    for (size_t i = 0; i < queries->count; i++) {
        Question question = {.automaton = queries->items[i].expression->automaton,
                             .range = graph_all(walk.graph),
                             .indexes = &lab->snapshot->indexes};
        Estimate estimate = {.cost = INFINITY};
        if (!index->path->estimate(index->state, &walk, &question, &estimate))
            continue;
        index->path->answer(index->state, &walk, &question, &estimate);
        served++;
        arena_free(walk.arena);
    }
    return (double)walk.visited / (double)served;
}

static double figure_of(const Lab *lab, const Index *index, const char *name) {
    Buffer out = buffer_in(&lab->task->arena);
    Json json = json_into(&out);
    json_open_object(&json, NULL);
    index->path->describe(index->state, &lab->snapshot->graph, &lab->snapshot->indexes, &json);
    json_close_object(&json);
    return cJSON_GetNumberValue(fields_get(fields_parse(lab->task, buffer_text(&out)), name));
}

static void print_summary(const Lab *lab, const char *name, const Index *index,
                          const Queries *queries, const char *end) {
    printf("| %s | %.0f | %.0f | %.0f |%s", name, figure_of(lab, index, "nodes"),
           figure_of(lab, index, "edges"), mean_cost(lab, index, queries), end);
}

/* As in the paper, the workload is a fifth of the queries that are then run. */
static void apex_experiment(Lab *lab) {
    static const double SUPPORTS[] = {0.002, 0.005, 0.01, 0.03, 0.05};
    const AccessPath *apex = access_path_named(TEXT("apex"));
    Queries queries = random_paths(lab, 2500, 1, 6);
    Queries workload = {queries.items, queries.count / 5, 0};
    printf("\n| APEX on %s | nodes | edges | visited |\n| --- | --- | --- | --- |\n", lab->name);
    Index index = build(lab, apex, NULL);
    print_summary(lab, "APEX⁰", &index, &queries, "\n");
    for (size_t i = COUNT_OF(SUPPORTS); i-- > 0;) {
        index = build(lab, apex, plan_for(lab, apex, &workload, SUPPORTS[i]));
        print_summary(lab, text_format(&lab->task->arena, "support %g", SUPPORTS[i]).bytes, &index,
                      &queries, "\n");
    }
    index = build(lab, &dk_path, plan_of_ak(lab, DK_MOST_SIMILARITY));
    print_summary(lab, "full path summary", &index, &queries, "\n");
}

/* Each edge joins random nodes of two labels that references join already. Only the index is
 * told of it, which is all that D(k)'s edge addition looks at. */
static Micros time_of_edges(Lab *lab, Index index, size_t edges) {
    Graph graph = lab->snapshot->graph;
    Arena *arena = task_new_arena(lab->task);
    Walk walk = {.graph = &graph, .arena = &lab->task->arena};
    PairList links = pair_set_copy(walk.arena, &graph.label_links, ALL_PAIRS);
    Micros took = 0;
    lab->random = 1;
    region_begin(index.region, lab->task);
    for (size_t i = 0; i < edges; i++) {
        Pair link = links.items[random_below(lab, links.count)];
        NodeId ends[2];
        for (size_t end = 0; end < 2; end++) {
            LabelTest test = label_test_of(&graph.labels, end ? pair_value(link) : pair_key(link));
            NodeSet nodes = axis_scan(&walk, graph_all(&graph), &test);
            ends[end] = nodes.ids[random_below(lab, nodes.count)];
        }
        GraphChange change = {.first_new = graph.count,
                              .added = {&(Pair){pair_of(ends[0], ends[1])}, 1, 1}};
        Micros started = clock_steady();
        index.path->update(index.state,
                           &(IndexEdit){.region = index.region, .graph = &graph, .arena = arena},
                           &change);
        took += clock_steady() - started;
    }
    return took;
}

static void dk_experiment(Lab *lab) {
    enum { EDGES = 100 };
    Queries queries = random_paths(lab, 100, 2, 5);
    const DkPlan *mined = plan_for(lab, &dk_path, &queries, 0);
    printf("\n| on %s | nodes | edges | visited | build, µs | %d added edges, µs |\n| --- | --- | "
           "--- | --- | --- | --- |\n",
           lab->name, EDGES);
    for (uint32_t k = 0; k <= 5; k++) {
        const DkPlan *plan = k <= 4 ? plan_of_ak(lab, k) : plan_splitting_all(lab, mined->required);
        Micros started = clock_steady();
        Index index = build(lab, &dk_path, plan);
        Micros building = clock_steady() - started;
        print_summary(lab, k <= 4 ? text_format(&lab->task->arena, "A(%u)", k).bytes : "D(k)",
                      &index, &queries, " ");
        printf("%lld | %lld |\n", (long long)building, (long long)time_of_edges(lab, index, EDGES));
    }
}

static void partition_experiment(Lab *lab) {
    static const char *const PATHS[] = {
        "closed_auction.annotation.description.text.keyword",
        "mail.text.emph",
        "listitem.parlist.listitem.text.bold",
        "europe.item.description.text.keyword",
        "category.description.text.bold",
        "open_auction.annotation.description.parlist.listitem.text.emph"};
    Arena *arena = &lab->task->arena;
    Queries queries = {0};
    for (size_t i = 0; i < COUNT_OF(PATHS); i++)
        VECTOR_PUSH(arena, &queries, compile(lab, text_of(PATHS[i])));
    Index plain = build(lab, &partition_path, NULL);
    printf("\n| splits on %s | partitions | largest | visited |\n| --- | --- | --- | --- |\n",
           lab->name);
    for (size_t splits = 0; splits <= PARTITION_MOST_ANCHORS; splits++) {
        PartitionPlan plan = {0};
        for (Label label = 0; label < labels_count(&lab->snapshot->graph.labels); label++)
            partition_choose_anchors(plain.state, arena, label, splits, &plan);
        Index index = build(lab, &partition_path, &plan);
        printf("| %zu | %.0f | %.0f | %.0f |\n", splits, figure_of(lab, &index, "partitions"),
               figure_of(lab, &index, "largest"), mean_cost(lab, &index, &queries));
    }
}

static void signature_experiment(Lab *lab) {
    static const char *const PATHS[] = {"^PLAY._._.PERSONA", "^_*.TITLE", "^_*.EPILOGUE._*.LINE"};
    printf("\n| signature bits on %s | `%s` | `%s` | `%s` |\n| --- | --- | --- | --- |\n",
           lab->name, PATHS[0], PATHS[1], PATHS[2]);
    for (unsigned bits = 0; bits <= SIGNATURE_BITS; bits = bits ? 2 * bits : 4) {
        Index index = build(lab, bits ? &signature_path : access_path_named(TEXT("scan")),
                            &(SignaturePlan){bits});
        printf("| %u |", bits);
        for (size_t i = 0; i < COUNT_OF(PATHS); i++) {
            Query query = compile(lab, text_of(PATHS[i]));
            printf(" %.0f |", mean_cost(lab, &index, &(Queries){&query, 1, 1}));
        }
        putchar('\n');
    }
}

static void statistics_experiment(Lab *lab) {
    printf("| %s |", lab->name);
    for (Technique technique = 0; technique < TECHNIQUES; technique++) {
        Walk walk = {.graph = &lab->snapshot->graph, .arena = task_new_arena(lab->task)};
        Profile profile =
            profile_compute(&walk, &(ProfileRequest){technique, technique == BY_AK ? 2 : UINT32_MAX,
                                                     UINT32_MAX, 99});
        if (!technique)
            printf(" %zu |", profile.nodes.count);
        size_t skipped = technique == BY_PARENT;
        printf(" %zu |", node_set_sort(walk.arena, &(NodeList){profile.classes + skipped,
                                                               profile.nodes.count - skipped, 0})
                             .count);
        arena_free(walk.arena);
    }
    putchar('\n');
}

static void run(Task *task, void *engine) {
    Lab xmark = {task,
                 collection_snapshot(engine_collection(engine, task, TEXT("xmark"), false), task),
                 "XMark", 1};
    Lab plays = {task,
                 collection_snapshot(engine_collection(engine, task, TEXT("plays"), false), task),
                 "Shakespeare", 1};
    apex_experiment(&plays);
    apex_experiment(&xmark);
    dk_experiment(&xmark);
    partition_experiment(&xmark);
    signature_experiment(&plays);
    puts("\n| data | vertices | label | parent | path | depth | skeleton | A(2) | full F&B |\n| "
         "--- | --- | --- | --- | --- | --- | --- | --- | --- |");
    statistics_experiment(&xmark);
    statistics_experiment(&plays);
}

int main(int count, char **arguments) {
    return bench_main(count, arguments, run);
}
