#include "index/words/splitter.h"

#include "base/task.h"

#include <ctype.h>
#include <libstemmer.h>
#include <utf8proc.h>

struct WordSplitter {
    Task *task;
    struct sb_stemmer *stemmer; /* may be NULL */
    char language[16];
    Buffer form;
};

static void delete_stemmer(void *stemmer) {
    sb_stemmer_delete(stemmer);
}

WordSplitter *splitter_of_words(Task *task, Text language) {
    WordSplitter *splitter = ARENA_NEW(&task->arena, WordSplitter);
    splitter->task = task;
    splitter->form = buffer_in(&task->arena);
    language = text_next_field(&language, '-');
    for (size_t i = 0; i < language.length; i++) {
        if (i + 1 == sizeof splitter->language || !isalpha((unsigned char)language.bytes[i]))
            return NULL;
        splitter->language[i] = (char)tolower((unsigned char)language.bytes[i]);
    }
    if (!language.length)
        return splitter;
    splitter->stemmer = sb_stemmer_new(splitter->language, NULL);
    if (!splitter->stemmer)
        return NULL;
    task_defer(task, delete_stemmer, splitter->stemmer);
    return splitter;
}

const char *splitter_language(const WordSplitter *splitter) {
    return splitter->language;
}

typedef enum { BREAK, LETTER, DIGIT, MARK, IDEOGRAPH } Role;

static Role role_of(int32_t character) {
    if (character < 0x80)
        return character < 0        ? BREAK
               : isalpha(character) ? LETTER
               : isdigit(character) ? DIGIT
                                    : BREAK;
    if ((character >= 0x3041 && character <= 0x3096) ||
        (character >= 0x3400 && character <= 0x9FFF) ||
        (character >= 0xF900 && character <= 0xFAFF) ||
        (character >= 0x20000 && character <= 0x3FFFF))
        return IDEOGRAPH;
    utf8proc_category_t category = utf8proc_category(character);
    if ((category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME) ||
        character == 0xAD || character == 0x200C || character == 0x200D || character == 0xFF9E ||
        character == 0xFF9F)
        return MARK; /* and the soft hyphen, the joiners and the half-width voicing marks */
    if (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO)
        return LETTER;
    return category >= UTF8PROC_CATEGORY_ND && category <= UTF8PROC_CATEGORY_NO ? DIGIT : BREAK;
}

/* Accents, and the vowel points of Hebrew and Arabic. Other scripts' marks tell words apart. */
static bool is_accent(int32_t character) {
    bool in_blocks = (character >= 0x300 && character <= 0x36F) ||
                     (character >= 0x591 && character <= 0x670) ||
                     (character >= 0x1AB0 && character <= 0x1AFF) ||
                     (character >= 0x1DC0 && character <= 0x1DFF);
    return in_blocks && utf8proc_category(character) == UTF8PROC_CATEGORY_MN;
}

/* Unicode does not decompose these. */
static const char *plain_spelling(int32_t letter) {
    static const struct {
        int32_t letter;
        const char *plain;
    } SPELLINGS[] = {{0xE6, "ae"}, {0xF8, "o"},  {0x111, "d"}, {0x127, "h"},
                     {0x131, "i"}, {0x142, "l"}, {0x153, "oe"}};
    for (size_t i = 0; i < COUNT_OF(SPELLINGS); i++)
        if (SPELLINGS[i].letter == letter)
            return SPELLINGS[i].plain;
    return NULL;
}

static void add_folded(int32_t character, Buffer *form) {
    enum { LONGEST_DECOMPOSITION = 32 };
    if (character < 0x80) {
        buffer_add_byte(form, (char)tolower(character));
        return;
    }
    utf8proc_int32_t parts[LONGEST_DECOMPOSITION];
    utf8proc_ssize_t count = utf8proc_decompose_char(
        character, parts, LONGEST_DECOMPOSITION,
        UTF8PROC_CASEFOLD | UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_IGNORE, NULL);
    for (utf8proc_ssize_t i = 0; i < count && i < LONGEST_DECOMPOSITION; i++) {
        if (plain_spelling(parts[i]))
            buffer_add_string(form, plain_spelling(parts[i]));
        else if (!is_accent(parts[i]))
            buffer_add_character(form, parts[i]);
    }
}

/* Whether a character that is no letter or digit stays within the word, by what lies around it. */
static bool joins(Role before, int32_t character, Text after) {
    bool is_apostrophe = character == '\'' || character == 0x2019;
    if (!after.length ||
        (before == LETTER ? !is_apostrophe
                          : before != DIGIT || (character != '.' && character != ',')))
        return false;
    return role_of(text_next_character(&after)) == before;
}

/* Takes what follows a word's first character. */
static void take_rest_of_word(Role last, Text *rest, Buffer *form) {
    while (rest->length) {
        if (last == LETTER && rest->bytes[0] >= 'a' && rest->bytes[0] <= 'z') {
            buffer_add_byte(form, rest->bytes[0]);
            *rest = text_from(*rest, 1);
            continue;
        }
        Text after = *rest;
        int32_t character = text_next_character(&after);
        Role role = role_of(character);
        if (role == BREAK ? !joins(last, character, after)
                          : role == IDEOGRAPH || (last == IDEOGRAPH && role != MARK))
            return;
        add_folded(character == 0x2019 ? '\'' : character, form);
        last = role == LETTER || role == DIGIT ? role : last;
        *rest = after;
    }
}

bool splitter_next_word(WordSplitter *splitter, Text *rest, Word *word) {
    Buffer *form = &splitter->form;
    for (form->length = 0; !form->length;) {
        if (!rest->length)
            return false;
        word->written = *rest;
        int32_t character = text_next_character(rest);
        Role role = role_of(character);
        if (role == BREAK || role == MARK)
            continue;
        add_folded(character, form);
        take_rest_of_word(role, rest, form);
    }
    word->written.length -= rest->length;
    word->form = buffer_text(form);
    if (splitter->stemmer && form->length <= INT32_MAX) {
        const sb_symbol *stem =
            sb_stemmer_stem(splitter->stemmer, (const sb_symbol *)form->bytes, (int)form->length);
        if (!stem)
            task_require(splitter->task, NULL);
        word->form = (Text){(const char *)stem, (size_t)sb_stemmer_length(splitter->stemmer)};
    }
    task_tick(splitter->task, 2);
    return true;
}
