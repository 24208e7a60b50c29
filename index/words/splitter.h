/* Splits a text into words, in the form in which they are compared.
 *
 * A word is a run of letters, digits and marks. An apostrophe between letters and a point or comma
 * between digits stay within it, as Unicode's word breaks have it. Each ideograph and each hiragana
 * is a word. A word's letters are case-folded and decomposed, and lose their accents. */
#pragma once

#include "base/buffer.h"

typedef struct WordSplitter WordSplitter;

/* `language` is a code such as `en` to stem by, or empty. Returns NULL if it is unknown. The
 * splitter ends with the task, and is for one thread. */
WordSplitter *splitter_of_words(Task *task, Text language);

/* Lower case, without a region; "" for none. */
const char *splitter_language(const WordSplitter *splitter);

typedef struct {
    Text form;    /* valid until the next word is taken */
    Text written; /* within the text */
} Word;

/* Takes the next word off `rest`; false at the end. */
bool splitter_next_word(WordSplitter *splitter, Text *rest, Word *word);
