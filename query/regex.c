#include "query/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

/* The steps that one match may take: some tenths of a second. */
enum { MATCH_LIMIT = 20000000, HEAP_LIMIT_KIB = 64 * 1024, MOST_KEPT = 1024 };

typedef struct {
    Text pattern;
    uint32_t options;
    pcre2_code *code; /* NULL if the pattern is bad */
    int fault;
    pcre2_match_data *data;
    pcre2_match_context *limits;
} Regex;

static void release(void *resource) {
    Regex *regex = resource;
    pcre2_code_free(regex->code);
    pcre2_match_data_free(regex->data);
    pcre2_match_context_free(regex->limits);
    *regex = (Regex){0};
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
    regex->limits = task_require(task, pcre2_match_context_create(NULL));
    regex->data = task_require(task, pcre2_match_data_create(1, NULL));
    pcre2_set_match_limit(regex->limits, MATCH_LIMIT);
    pcre2_set_heap_limit(regex->limits, HEAP_LIMIT_KIB);
    PCRE2_SIZE place;
    regex->code = pcre2_compile((PCRE2_SPTR)pattern.bytes, pattern.length, options | PCRE2_UTF,
                                &regex->fault, &place, NULL);
    if (regex->code)
        pcre2_jit_compile(regex->code, PCRE2_JIT_COMPLETE);
    task_check(task);
    return regex;
}

static bool run(Executor *executor, const Regex *regex, Text subject) {
    Task *task = executor->lasting->task;
    int result = pcre2_match(regex->code, (PCRE2_SPTR)subject.bytes, subject.length, 0, 0,
                             regex->data, regex->limits);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT)
        result = pcre2_match(regex->code, (PCRE2_SPTR)subject.bytes, subject.length, 0,
                             PCRE2_NO_JIT, regex->data, regex->limits);
    if (result < PCRE2_ERROR_NOMATCH)
        task_fail(task, ERROR_TOO_MUCH_WORK,
                  "the regular expression \"%.*s\" backtracks too much; simplify it",
                  TEXT_BRIEF(regex->pattern));
    task_check(task);
    return result >= 0;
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
        return run(executor, regex, subject);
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
    return regex->code && run(executor, regex, subject);
}
