#include "index/words/word_query.h"

/* Takes a phrase in quotes, or all up to the next space. */
static Text take_part(Text *rest, bool *is_quoted) {
    *is_quoted = rest->bytes[0] == '"';
    Text part = TEXT("");
    if (!*is_quoted) {
        text_next_word(rest, &part);
        return part;
    }
    *rest = text_from(*rest, 1);
    return text_next_field(rest, '"');
}

WordQuery word_query_parse(Arena *arena, WordSplitter *splitter, Text text) {
    WordQuery query = {.splitter = splitter, .arena = arena};
    bool after_or = false;
    while ((text = text_trim(text)).length) {
        Phrase phrase = {.is_unwanted = text.length > 1 && text.bytes[0] == '-' &&
                                        !text_is_space(text.bytes[1])};
        text = text_from(text, phrase.is_unwanted);
        bool is_quoted;
        Text part = take_part(&text, &is_quoted);
        if (!is_quoted && !phrase.is_unwanted && !after_or && text_is(part, "OR") &&
            query.phrases.count && text_trim(text).length) {
            after_or = true;
            continue;
        }
        phrase.is_prefix = text_ends_with(part, TEXT("*"));
        phrase.follows_or = after_or;
        for (Word word; splitter_next_word(splitter, &part, &word);)
            VECTOR_PUSH(arena, &phrase.words, text_copy(arena, word.form));
        if (phrase.words.count)
            VECTOR_PUSH(arena, &query.phrases, phrase);
        after_or &= !phrase.words.count;
    }
    return query;
}

bool word_query_holds(const WordQuery *query, const uint32_t *counts, size_t stride) {
    bool choice_holds = true;
    for (size_t i = 0; i < query->phrases.count; i++) {
        const Phrase *phrase = &query->phrases.items[i];
        if (!phrase->follows_or && !choice_holds)
            return false;
        choice_holds =
            (phrase->follows_or && choice_holds) || (counts[i * stride] > 0) != phrase->is_unwanted;
    }
    return choice_holds;
}
