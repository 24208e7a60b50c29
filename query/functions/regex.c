#include "query/functions/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <ctype.h>
#include <pcre2.h>
#include <stdlib.h>

#include "base/memory.h"

/* The backtracking steps that a match may take from one starting position: some tenths of a second.
 * It stops a hopeless pattern long before the deadline would. */
enum { MATCH_LIMIT = 20000000, HEAP_LIMIT_KIB = 64 * 1024 };
/* Compiled patterns that a query keeps; more than any query spells out. */
enum { MOST_KEPT = 1024 };
/* To ignore case, PCRE2 looks at each character of a range while it compiles, which nothing can
 * interrupt. All of Unicode takes 4 ms, so these allow a quarter of a second, and 1 ms on a loop.
 */
enum {
    UNICODE_SIZE = 0x110000,
    MOST_RANGE_CHARACTERS = 64 * UNICODE_SIZE,
    MOST_ON_A_LOOP = UNICODE_SIZE / 4
};

struct Regex {
    Text pattern;
    uint32_t options;
    pcre2_code *code; /* NULL if the pattern is bad */
    int fault;
    pcre2_match_data *data;
    pcre2_match_context *limits;
};

static void release(void *resource) {
    Regex *regex = resource;
    pcre2_code_free(regex->code);
    pcre2_match_data_free(regex->data);
    pcre2_match_context_free(regex->limits);
    *regex = (Regex){0};
}

/* An upper bound on the characters in the pattern's ranges: the sum of what follows each hyphen.
 * The pattern ends in NUL. */
static size_t range_characters(Text pattern) {
    size_t total = 0;
    for (text_next_field(&pattern, '-'); pattern.length; text_next_field(&pattern, '-')) {
        Text end = pattern;
        if (text_starts_with(end, TEXT("\\x{")))
            total += strtoul(end.bytes + strlen("\\x{"), NULL, 16) % UNICODE_SIZE;
        else if (end.length > 1 && end.bytes[0] == '\\' && (uint8_t)end.bytes[1] >= 'A')
            total += strchr("oNQE", end.bytes[1]) || (uint8_t)end.bytes[1] > 'z' ? UNICODE_SIZE : 0;
        else
            total += (size_t)(text_next_character(&end) + 1);
    }
    return total;
}

/* Letter case can also be ignored from within a pattern, by (?i). */
static void check_cost_of_compiling(Task *task, const Regex *regex) {
    if (!(regex->options & PCRE2_CASELESS) && !strstr(regex->pattern.bytes, "(?"))
        return;
    size_t characters = range_characters(regex->pattern);
    if (characters > MOST_RANGE_CHARACTERS)
        task_fail(task, ERROR_TOO_MUCH_WORK,
                  "the regular expression \"%.*s\" has too many wide ranges of characters; use "
                  "\\p{…} classes",
                  TEXT_BRIEF(regex->pattern));
    if (characters > MOST_ON_A_LOOP && task->slice_end)
        task_fail(task, ERROR_NEEDS_WORKER, "the regular expression takes long to compile");
}

/* PCRE2 calls this before each item of the pattern. Its own match limit is no bound on time: it
 * starts anew at each position, and an item that scans the whole subject counts as one step. So
 * each call is charged by the subject's length, and the clock is read at least every 20 MB. */
static int on_item(pcre2_callout_block *match, void *context) {
    Task *task = context;
    return task_spend(task, 1 + match->subject_length / KIB) ? 0 : PCRE2_ERROR_CALLOUT;
}

static pcre2_code *compile_text(Regex *regex, Text pattern, uint32_t options) {
    PCRE2_SIZE place;
    return pcre2_compile((PCRE2_SPTR)pattern.bytes, pattern.length, options | PCRE2_UTF,
                         &regex->fault, &place, NULL);
}

/* A callout at each item makes a compiled pattern four times as large, and PCRE2 allows 64 KiB. A
 * pattern that is too long for that, such as a list of thousands of words, gets one callout at its
 * start, which is reached at each position that is tried. */
static void compile_with_callouts(Arena *arena, Regex *regex) {
    regex->code = compile_text(regex, regex->pattern, regex->options | PCRE2_AUTO_CALLOUT);
    if (regex->code || regex->fault != PCRE2_ERROR_PATTERN_TOO_LARGE)
        return;
    Buffer watched = buffer_in(arena);
    buffer_add(&watched, TEXT("(?C)"));
    for (size_t i = 0; i < regex->pattern.length; i++) {
        if (regex->options & PCRE2_LITERAL && ispunct((unsigned char)regex->pattern.bytes[i]))
            buffer_add_byte(&watched, '\\');
        buffer_add_byte(&watched, regex->pattern.bytes[i]);
    }
    regex->code = compile_text(regex, buffer_text(&watched), regex->options & ~PCRE2_LITERAL);
}

/* Patterns that come from the data share a bounded number of slots. */
static const Regex *compile(Executor *executor, Text pattern, uint32_t options) {
    Task *task = executor->lasting->task;
    uint64_t *slot = map_at(&executor->regexes, (text_hash(pattern) + options) % MOST_KEPT);
    if (!*slot) {
        *slot = (uintptr_t)ARENA_NEW(executor->lasting, Regex);
        task_defer(task, release, (void *)(uintptr_t)*slot);
    }
    Regex *regex = (Regex *)(uintptr_t)*slot;
    if (regex->data && regex->options == options && text_equal(regex->pattern, pattern))
        return regex;
    release(regex);
    regex->pattern = text_copy(executor->lasting, pattern);
    regex->options = options;
    check_cost_of_compiling(task, regex);
    regex->limits = task_require(task, pcre2_match_context_create(NULL));

    pcre2_set_match_limit(regex->limits, MATCH_LIMIT);
    pcre2_set_heap_limit(regex->limits, HEAP_LIMIT_KIB);
    pcre2_set_callout(regex->limits, on_item, task);
    compile_with_callouts(executor->walk.arena, regex);
    regex->data =
        task_require(task, regex->code ? pcre2_match_data_create_from_pattern(regex->code, NULL)
                                       : pcre2_match_data_create(1, NULL));
    if (regex->code)
        pcre2_jit_compile(regex->code, PCRE2_JIT_COMPLETE);
    task_check(task);
    return regex;
}

const size_t *regex_find(Executor *executor, const Regex *regex, Text subject, size_t from) {
    Task *task = executor->lasting->task;
    uint32_t options = from ? PCRE2_NO_UTF_CHECK : 0; /* the first search has checked it all */
    int result = pcre2_match(regex->code, (PCRE2_SPTR)subject.bytes, subject.length, from, options,
                             regex->data, regex->limits);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT)
        result = pcre2_match(regex->code, (PCRE2_SPTR)subject.bytes, subject.length, from,
                             options | PCRE2_NO_JIT, regex->data, regex->limits);
    if (result == PCRE2_ERROR_CALLOUT)
        task_check(task);
    if (result < PCRE2_ERROR_NOMATCH)
        task_fail(task, ERROR_TOO_MUCH_WORK,
                  "the regular expression \"%.*s\" backtracks too much; simplify it",
                  TEXT_BRIEF(regex->pattern));
    const size_t *offsets = result >= 0 ? pcre2_get_ovector_pointer(regex->data) : NULL;
    task_tick(task, 8 + ((offsets ? offsets[1] : subject.length) - from) / 16);
    return offsets;
}

const Regex *regex_prepare(Executor *executor, Text pattern, bool ignores_case) {
    const Regex *regex =
        compile(executor, pattern, PCRE2_MATCH_UNSET_BACKREF | (ignores_case ? PCRE2_CASELESS : 0));
    return regex->code ? regex : NULL;
}

bool regex_matches_xpath(Executor *executor, Text subject, Text pattern, Text flags) {
    static const char LETTERS[] = "smixq";
    static const uint32_t OPTIONS[] = {PCRE2_DOTALL, PCRE2_MULTILINE, PCRE2_CASELESS,
                                       PCRE2_EXTENDED, PCRE2_LITERAL};
    Task *task = executor->lasting->task;
    uint32_t options = PCRE2_UCP | PCRE2_DOLLAR_ENDONLY | PCRE2_NEVER_BACKSLASH_C;
    for (size_t i = 0; i < flags.length; i++) {
        const char *letter = memchr(LETTERS, flags.bytes[i], sizeof LETTERS - 1);
        if (!letter)
            task_fail(task, ERROR_BAD_QUERY,
                      "the flags of matches() are s, m, i, x and q, not \"%.*s\"",
                      TEXT_BRIEF(flags));
        options |= OPTIONS[letter - LETTERS];
    }
    if (options & PCRE2_LITERAL)
        options &= PCRE2_LITERAL | PCRE2_CASELESS;
    const Regex *regex = compile(executor, pattern, options);
    if (regex->code)
        return regex_find(executor, regex, subject, 0);
    PCRE2_UCHAR cause[128];
    pcre2_get_error_message(regex->fault, cause, sizeof cause);
    task_fail(task, ERROR_BAD_QUERY, "the regular expression \"%.*s\" is bad: %s",
              TEXT_BRIEF(pattern), (const char *)cause);
}

/* Spells out the dot, and returns false for what PCRE2 has beyond I-Regexp. */
static bool translate_iregexp(Text pattern, Buffer *out) {
    bool in_class = false;
    char last = '\0';
    for (size_t i = 0; i < pattern.length; i++) {
        char byte = pattern.bytes[i];
        if (byte == '\\') {
            if (++i == pattern.length || !pattern.bytes[i] ||
                !strchr("()*+-.?[\\]^{|}nrtpP", pattern.bytes[i]))
                return false;
            const char *close = (pattern.bytes[i] | ' ') == 'p'
                                    ? memchr(pattern.bytes + i, '}', pattern.length - i)
                                    : pattern.bytes + i;
            if (!close)
                return false;
            buffer_add(out, text_slice(pattern, i - 1, (size_t)(close - pattern.bytes) + 1));
            i = (size_t)(close - pattern.bytes);
            last = '\0';
            continue;
        }
        if (!in_class && last && strchr("?+*", byte) && strchr("(*+?}", last))
            return false;
        buffer_add(out,
                   byte == '.' && !in_class ? TEXT("[^\\n\\r]") : text_slice(pattern, i, i + 1));
        in_class = byte == '[' || (in_class && byte != ']');
        last = byte;
    }
    return true;
}

bool regex_matches_json(Executor *executor, Text subject, Text pattern, bool whole) {
    Buffer translated = buffer_in(executor->walk.arena);
    if (!translate_iregexp(pattern, &translated))
        return false;
    const Regex *regex =
        compile(executor, buffer_text(&translated),
                PCRE2_DOLLAR_ENDONLY | (whole ? PCRE2_ANCHORED | PCRE2_ENDANCHORED : 0));
    return regex->code && regex_find(executor, regex, subject, 0);
}
