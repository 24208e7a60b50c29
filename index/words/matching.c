#include "index/words/matching.h"

#include "base/task.h"

/* For each phrase, where the text began to match each of its beginnings: its first word, its first
 * two, and so on. NULL for a beginning that the words so far do not end with. */
static const char ***new_progress(const WordQuery *query) {
    const char ***progress = ARENA_ARRAY(query->arena, const char **, query->phrases.count);
    for (size_t i = 0; i < query->phrases.count; i++)
        progress[i] = ARENA_ZEROED(query->arena, const char *, query->phrases.items[i].words.count);
    return progress;
}

/* Returns where the phrase starts if the word completes it, and else NULL. */
static const char *advance(const Phrase *phrase, const char **starts, const Word *word) {
    size_t last = phrase->words.count - 1;
    for (size_t at = last + 1; at-- > 0;) {
        const char *start = at ? starts[at - 1] : word->written.bytes;
        bool fits = start && (at == last && phrase->is_prefix ? text_starts_with : text_equal)(
                                 word->form, phrase->words.items[at]);
        starts[at] = fits ? start : NULL;
    }
    return starts[last];
}

size_t words_count(const WordQuery *query, Text text, uint32_t *counts, size_t stride,
                   Occurrences *found) {
    const char ***progress = new_progress(query);
    size_t words = 0;
    for (Word word; splitter_next_word(query->splitter, &text, &word); words++) {
        for (size_t i = 0; i < query->phrases.count; i++) {
            const char *start = advance(&query->phrases.items[i], progress[i], &word);
            task_tick(query->arena->task, query->phrases.items[i].words.count / 4 + (i % 4 == 3));
            counts[i * stride] += start != NULL;
            if (start && found)
                VECTOR_PUSH(
                    query->arena, found,
                    (Occurrence){
                        i, {start, (size_t)(word.written.bytes + word.written.length - start)}});
        }
    }
    return words;
}

bool words_match(const WordQuery *query, Text text) {
    ArenaMark mark = arena_mark(query->arena);
    uint32_t *counts = ARENA_ZEROED(query->arena, uint32_t, query->phrases.count);
    words_count(query, text, counts, 1, NULL);
    bool holds = word_query_holds(query, counts, 1);
    arena_rewind(query->arena, mark);
    return holds;
}
