#include "query/functions/strings.h"

#include "base/number.h"
#include "base/simd.h"
#include "query/execute/nodes.h"
#include "query/execute/values.h"
#include "query/functions/regex.h"

#include <math.h>
#include <utf8proc.h>

static Text text_at(const Call *call, size_t position) {
    return position < call->count ? call->arguments[position].text : TEXT("");
}

static Buffer new_string(const Call *call) {
    return buffer_in(call->executor->walk.arena);
}

Value string_concat(const Call *call) {
    Buffer out = new_string(call);
    for (size_t i = 0; i < call->count; i++)
        buffer_add(&out, text_at(call, i));
    return STRING_VALUE(buffer_text(&out));
}

Value string_starts_with(const Call *call) {
    return BOOLEAN_VALUE(text_starts_with(text_at(call, 0), text_at(call, 1)));
}

Value string_ends_with(const Call *call) {
    return BOOLEAN_VALUE(text_ends_with(text_at(call, 0), text_at(call, 1)));
}

static const char *find(const Call *call) {
    return text_at(call, 1).length ? simd()->find(text_at(call, 0), text_at(call, 1))
                                   : text_at(call, 0).bytes;
}

Value string_contains(const Call *call) {
    return BOOLEAN_VALUE(find(call) != NULL);
}

Value string_before(const Call *call) {
    const char *found = find(call);
    Text text = text_at(call, 0);
    return STRING_VALUE(text_slice(text, 0, found ? (size_t)(found - text.bytes) : 0));
}

Value string_after(const Call *call) {
    const char *found = find(call);
    Text text = text_at(call, 0);
    return STRING_VALUE(
        found ? text_from(text, (size_t)(found - text.bytes) + text_at(call, 1).length) : TEXT(""));
}

Value string_substring(const Call *call) {
    double first = number_round(call->arguments[1].number);
    double end = call->count > 2 ? first + number_round(call->arguments[2].number) : INFINITY;
    if (!(first < end))
        return STRING_VALUE(TEXT(""));
    Text rest = text_at(call, 0);
    size_t position = 1;
    for (; rest.length && (double)position < first; position++)
        text_next_character(&rest);
    Text kept = rest;
    for (; rest.length && (double)position < end; position++)
        text_next_character(&rest);
    return STRING_VALUE(text_slice(kept, 0, kept.length - rest.length));
}

Value string_length(const Call *call) {
    return NUMBER_VALUE((double)text_character_count(text_at(call, 0)));
}

Value string_normalize_space(const Call *call) {
    Buffer out = new_string(call);
    Text rest = text_at(call, 0);
    for (Text word; text_next_word(&rest, &word); buffer_add(&out, word))
        if (out.length)
            buffer_add_byte(&out, ' ');
    return STRING_VALUE(buffer_text(&out));
}

Value string_translate(const Call *call) {
    enum { KEPT, DROPPED, REPLACED };
    Map replacements = map_in(call->executor->walk.arena);
    for (Text from = text_at(call, 1), to = text_at(call, 2); from.length;) {
        uint64_t *replacement = map_at(&replacements, (uint32_t)text_next_character(&from));
        uint64_t wanted = to.length ? REPLACED + (uint64_t)text_next_character(&to) : DROPPED;
        if (*replacement == KEPT)
            *replacement = wanted;
    }
    Buffer out = new_string(call);
    for (Text rest = text_at(call, 0); rest.length;) {
        int32_t character = text_next_character(&rest);
        uint64_t replacement = map_get(&replacements, (uint32_t)character);
        if (replacement != DROPPED)
            buffer_add_character(&out, replacement == KEPT ? character
                                                           : (int32_t)(replacement - REPLACED));
    }
    return STRING_VALUE(buffer_text(&out));
}

static bool is_cased(int32_t character) {
    return character > 0 && (utf8proc_islower(character) || utf8proc_isupper(character));
}

Value string_lower_case(const Call *call) {
    enum {
        CAPITAL_SIGMA = 0x3A3,
        FINAL_SIGMA = 0x3C2,
        DOTTED_CAPITAL_I = 0x130,
        DOT_ABOVE = 0x307
    };
    Buffer out = new_string(call);
    int32_t last = 0;
    for (Text rest = text_at(call, 0); rest.length;) {
        int32_t character = text_next_character(&rest);
        Text after = rest;
        bool ends_word = character == CAPITAL_SIGMA && is_cased(last) &&
                         !(after.length && is_cased(text_next_character(&after)));
        buffer_add_character(&out, ends_word ? FINAL_SIGMA : utf8proc_tolower(character));
        if (character == DOTTED_CAPITAL_I)
            buffer_add_character(&out, DOT_ABOVE);
        last = character;
    }
    return STRING_VALUE(buffer_text(&out));
}

/* A small letter whose capital is several, such as ß, also folds to several. */
Value string_upper_case(const Call *call) {
    enum { LONGEST_FOLD = 4 };
    Buffer out = new_string(call);
    for (Text rest = text_at(call, 0); rest.length;) {
        int32_t letters[LONGEST_FOLD] = {text_next_character(&rest)};
        int32_t character = letters[0];
        ssize_t count = character >= 0x80 && utf8proc_islower(character)
                            ? utf8proc_decompose_char(character, letters, LONGEST_FOLD,
                                                      UTF8PROC_CASEFOLD, &(int){0})
                            : 1;
        if (count < 2 || count > LONGEST_FOLD)
            buffer_add_character(&out, utf8proc_toupper(character));
        else
            for (ssize_t i = 0; i < count; i++)
                buffer_add_character(&out, utf8proc_toupper(letters[i]));
    }
    return STRING_VALUE(buffer_text(&out));
}

Value string_matches(const Call *call) {
    return BOOLEAN_VALUE(
        regex_matches_xpath(call->executor, text_at(call, 0), text_at(call, 1), text_at(call, 2)));
}

Value string_join(const Call *call) {
    if (call->arguments[0].type != TYPE_NODES)
        return STRING_VALUE(value_string(call->executor, call->arguments[0]));
    NodeSet nodes = nodes_in_order(call->executor, call->arguments[0].nodes);
    Buffer out = new_string(call);
    for (size_t i = 0; i < nodes.count; i++) {
        if (i)
            buffer_add(&out, text_at(call, 1));
        buffer_add(&out, node_text(call->executor, nodes.ids[i]));
    }
    return STRING_VALUE(buffer_text(&out));
}
