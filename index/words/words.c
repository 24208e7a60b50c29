#include "index/words/words.h"
#include <math.h>

static DictionaryEntries terms_for(const WordsIndex *index, Arena *arena, Text word,
                                   bool is_prefix) {
    const Dictionary *terms = &index->words.terms;
    DictionaryEntries found = {0};
    if (!is_prefix) {
        if (dictionary_find(terms, word) != NO_ENTRY)
            VECTOR_PUSH(arena, &found, dictionary_find(terms, word));
        return found;
    }
    DictionaryEntries containing = dictionary_containing(arena, terms, word);
    for (size_t i = 0; i < containing.count; i++)
        if (text_starts_with(dictionary_text(terms, containing.items[i]), word))
            VECTOR_PUSH(arena, &found, containing.items[i]);
    return found;
}

NodeSet words_occurrences(const WordsIndex *index, Walk *walk, const Phrase *phrase) {
    NodeSet starts = NO_NODES;
    for (uint32_t at = 0; at < phrase->words.count && (!at || starts.count); at++) {
        DictionaryEntries terms = terms_for(index, walk->arena, phrase->words.items[at],
                                            phrase->is_prefix && at + 1 == phrase->words.count);
        NodeSet numbers = lexicon_read(walk, &index->words, &terms);
        NodeList kept = {0};
        for (size_t i = 0, next = 0; at && i < starts.count; i++) {
            next = node_set_seek(numbers, next, starts.ids[i] + at);
            if (next < numbers.count && numbers.ids[next] == starts.ids[i] + at)
                VECTOR_PUSH(walk->arena, &kept, starts.ids[i]);
        }
        starts = at ? node_set_of(&kept) : numbers;
    }
    return starts;
}

static bool estimate_words(const void *state, Walk *walk, const Question *question,
                           Estimate *estimate) {
    const WordsIndex *index = state;
    const WordQuery *query = question->value ? question->value->words : NULL;
    if (!query || index->is_full || !target_serves(&index->plan.target, question) ||
        strcmp(splitter_language(query->splitter), index->plan.language) != 0)
        return false;
    size_t postings = 0;
    for (size_t i = 0; i < query->phrases.count; i++) {
        DictionaryEntries terms =
            terms_for(index, walk->arena, query->phrases.items[i].words.items[0], false);
        postings += lexicon_count_all(&index->words, &terms);
    }
    /* Splitting a text into words costs far more than the test of a value that it is up against. */
    *estimate = (Estimate){fmin((double)(1 + postings), estimate->cost / 2),
                           MIN(postings, index->nodes.count), NULL};
    return true;
}

static NodeSet nodes_with(const WordsIndex *index, Walk *walk, const Phrase *phrase) {
    NodeSet numbers = words_occurrences(index, walk, phrase);
    NodeList nodes = {0};
    for (size_t i = 0, place = 0; i < numbers.count; i++) {
        place = words_place_of(index, place, numbers.ids[i]);
        if (!nodes.count || nodes.items[nodes.count - 1] != index->nodes.items[place])
            VECTOR_PUSH(walk->arena, &nodes, index->nodes.items[place]);
    }
    return node_set_of(&nodes);
}

static NodeParts answer_words(const void *state, Walk *walk, const Question *question,
                              const Estimate *estimate) {
    (void)estimate;
    const WordsIndex *index = state;
    const WordQuery *query = question->value->words;
    NodeSet all = index->nodes.count ? (NodeSet){index->nodes.items, index->nodes.count} : NO_NODES;
    NodeSet passing = all;
    NodeSet choice = all;
    for (size_t i = 0; i < query->phrases.count; i++) {
        const Phrase *phrase = &query->phrases.items[i];
        NodeSet nodes = nodes_with(index, walk, phrase);
        nodes = phrase->is_unwanted ? node_set_subtract(walk->arena, all, nodes) : nodes;
        if (!phrase->follows_or && i)
            passing = node_set_intersect(walk->arena, passing, choice);
        choice = phrase->follows_or ? node_set_union(walk->arena, choice, nodes) : nodes;
    }
    passing = node_set_clip(node_set_intersect(walk->arena, passing, choice), question->range);
    return node_parts_of(walk->arena, graph_live(walk->arena, walk->graph, passing));
}

static void add_node(WordsIndex *index, Region *region, NodeId node, uint32_t words) {
    if (!index->starts.count)
        COLUMN_PUSH(region, &index->starts, 0);
    COLUMN_PUSH(region, &index->nodes, node);
    uint32_t start = index->starts.items[index->starts.count - 1];
    COLUMN_PUSH(region, &index->starts, start + words + 1);
}

static void update_words(void *state, IndexEdit *edit, const GraphChange *change) {
    WordsIndex *index = state;
    Task *task = edit->arena->task;
    NodeSet nodes =
        target_nodes(&index->plan.target, &(Walk){.graph = edit->graph, .arena = edit->arena},
                     (NodeRange){change->first_new, edit->graph->count});
    WordSplitter *splitter =
        nodes.count ? splitter_of_words(task, text_of(index->plan.language)) : NULL;
    if (!splitter)
        return;
    TextReader *reader = text_reader_create(task, edit->graph);
    LexiconWriter writer = lexicon_begin(&index->words, edit);
    for (size_t i = 0; i < nodes.count && !index->is_full; i++) {
        Text rest = text_reader_value(reader, nodes.ids[i]);
        uint32_t start = index->starts.count ? index->starts.items[index->starts.count - 1] : 0;
        uint32_t words = 0;
        index->is_full = rest.length >= UINT32_MAX / 2 - MIN(start, UINT32_MAX / 2);
        for (Word word; !index->is_full && splitter_next_word(splitter, &rest, &word); words++)
            lexicon_add(&writer, word.form, start + words);
        add_node(index, edit->region, nodes.ids[i], words);
    }
    lexicon_end(&writer);
}

static bool build_words(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    (void)previous;
    WordsIndex *index = state;
    index->plan = *(const WordsPlan *)plan;
    update_words(index, edit, &(GraphChange){0});
    return !index->is_full;
}

static void note_demand(const TuningInput *input, ProposalList *found, const Demand *demand,
                        const ValueDemand *value) {
    /* A word has about six bytes, takes two in the index, and costs a few visits to split off. */
    enum { TEXT_PER_INDEX_BYTE = 3, TEXT_PER_VISIT = 2 };
    WordsPlan *plan = ARENA_NEW(input->arena, WordsPlan);
    const Pattern *pattern = target_for(input->arena, &input->graph->labels, value, &plan->target);
    if (!pattern || (plan->target.kind == TARGET_ELEMENTS && !plan->target.on_text))
        return;
    memcpy(plan->language, value->language, strnlen(value->language, sizeof plan->language - 1));
    Text target = target_display(input->arena, &input->graph->labels, &plan->target, pattern);
    Walk walk = {.graph = input->graph, .arena = input->arena};
    size_t nodes = index_set_cardinality(input->indexes, &walk, pattern, graph_all(walk.graph));
    size_t length = nodes ? target_mean_length(input, &plan->target, pattern) : 0;
    size_t i = 0;
    while (i < found->count && !(text_equal(found->items[i].target, target) &&
                                 strcmp(found->items[i].type, plan->language) == 0))
        i++;
    if (i == found->count)
        VECTOR_PUSH(input->arena, found,
                    (Proposal){.path = &words_path,
                               .target = target,
                               .type = plan->language,
                               .plan = plan,
                               .bytes = nodes * (sizeof(Pair) + length / TEXT_PER_INDEX_BYTE)});
    size_t saved = nodes * (VALUE_TEST_COST + length / TEXT_PER_VISIT);
    proposal_serve(input, &found->items[i], demand, (double)saved);
}

static void propose_words(const void *current, const TuningInput *input, ProposalList *proposals) {
    (void)current;
    const Workload *workload = input->workload;
    ProposalList found = {0};
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++)
        for (size_t i = 0; i < demand->values.count; i++)
            if (demand->values.items[i].type == VALUE_WORDS)
                note_demand(input, &found, demand, &demand->values.items[i]);
    proposal_keep_worthwhile(input, &found, "look for words here", proposals);
}

static void save_words(const void *state, ImageWriter *writer) {
    const WordsIndex *index = state;
    encode_text(&writer->out, text_of(index->plan.language));
    encode_number(&writer->out, index->is_full);
    target_save(&index->plan.target, writer);
    encode_number(&writer->out, index->nodes.count);
    for (size_t i = 0; i < index->nodes.count; i++) {
        encode_number(&writer->out, index->nodes.items[i] - (i ? index->nodes.items[i - 1] : 0));
        encode_number(&writer->out, index->starts.items[i + 1] - index->starts.items[i] - 1);
        buffer_drain(&writer->out);
    }
    lexicon_save(&index->words, writer);
}

/* Closes the gaps that dead nodes leave in the numbers. Each run of nodes moves as one. */
typedef struct {
    NodeList starts; /* of the runs, as they were */
    NodeList moves;  /* where each starts now; NO_NODE if it is dead */
    uint32_t then;   /* the next number, as it was and as it is */
    uint32_t now;
} Closing;

static void close_up(Arena *arena, Closing *closing, bool is_live, uint32_t words) {
    if (!closing->moves.count ||
        is_live != (closing->moves.items[closing->moves.count - 1] != NO_NODE)) {
        VECTOR_PUSH(arena, &closing->starts, closing->then);
        VECTOR_PUSH(arena, &closing->moves, is_live ? closing->now : NO_NODE);
    }
    closing->then += words + 1;
    closing->now += is_live ? words + 1 : 0;
}

static uint32_t renumber(const void *context, uint32_t number) {
    const Closing *closing = context;
    if (number >= closing->then)
        return NO_NODE;
    size_t run = node_set_seek(node_set_of(&closing->starts), 0, number + 1) - 1;
    return closing->moves.items[run] == NO_NODE
               ? NO_NODE
               : number - closing->starts.items[run] + closing->moves.items[run];
}

static bool load_words(void *state, ImageReader *reader) {
    WordsIndex *index = state;
    const IndexEdit *edit = reader->edit;
    Text language = decode_text(&reader->in);
    bool was_full = decode_below(&reader->in, 2);
    if (was_full || !splitter_of_words(edit->arena->task, language) ||
        !target_load(&index->plan.target, reader))
        return false;
    memcpy(index->plan.language, language.bytes,
           MIN(language.length, sizeof index->plan.language - 1));
    Closing closing = {0};
    NodeId then = 0;
    for (uint32_t count = decode_below(&reader->in, reader->in.rest.length + 1); count; count--) {
        then += decode_below(&reader->in, NO_NODE - then);
        uint32_t words =
            decode_below(&reader->in, UINT32_MAX / 2 - MIN(closing.then, UINT32_MAX / 2));
        NodeId node = image_translate(reader, then);
        close_up(edit->arena, &closing, node != NO_NODE, words);
        if (node != NO_NODE)
            add_node(index, edit->region, node, words);
    }
    lexicon_load(&index->words, reader, renumber, &closing);
    return true;
}

static uint64_t fingerprint(const WordsIndex *index, Walk *walk) {
    Closing closing = {0};
    uint64_t sum = 0;
    for (size_t i = 0; i < index->nodes.count; i++) {
        bool is_live = graph_is_live(walk->graph, index->nodes.items[i]);
        close_up(walk->arena, &closing, is_live,
                 index->starts.items[i + 1] - index->starts.items[i] - 1);
        Pair end = pair_of(index->nodes.items[i], closing.now);
        sum += is_live ? text_hash(KEY_OF(end)) : 0;
    }
    return sum + lexicon_fingerprint(walk, &index->words, renumber, &closing);
}

static void verify_words(const void *state, Walk *walk) {
    const WordsIndex *index = state;
    WordsIndex fresh = {0};
    build_words(&fresh,
                &(IndexEdit){.region = region_create(walk->arena->task),
                             .graph = walk->graph,
                             .arena = walk->arena},
                &index->plan, NULL);
    access_path_require(walk,
                        index->is_full || fingerprint(index, walk) == fingerprint(&fresh, walk),
                        "each word is at its places");
}

static void describe_words(const void *state, const Graph *graph, const IndexSet *indexes,
                           Json *json) {
    (void)graph, (void)indexes;
    const WordsIndex *index = state;
    json_integer(json, "entries", index->words.postings);
    json_integer(json, "distinct", dictionary_count(&index->words.terms));
}

const AccessPath words_path = {
    .name = "words",
    .state_size = sizeof(WordsIndex),
    .traits = PATH_LINGERS,
    .estimate = estimate_words,
    .answer = answer_words,
    .build = build_words,
    .update = update_words,
    .propose = propose_words,
    .save = save_words,
    .load = load_words,
    .verify = verify_words,
    .describe = describe_words,
};
