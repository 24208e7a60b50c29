/* matches, replace, tokenize and analyze-string. */
#include "xquery/functions/arguments.h"
#include "xquery/functions/schema_regex.h"
#include "xquery/types/tree.h"

static Sequence matches(const BuiltinCall *call) {
    Run *run = call->run;
    SchemaRegex pattern = schema_regex_compile(run, text_argument(call, 1), text_argument(call, 2));
    return sequence_of_boolean(regex_find(run->executor, pattern.regex, text_argument(call, 0), 0));
}

/* For a function that goes from match to match, which an empty one would stop. */
static SchemaRegex advancing_pattern(const BuiltinCall *call, size_t flags_at) {
    Run *run = call->run;
    SchemaRegex pattern =
        schema_regex_compile(run, text_argument(call, 1), text_argument(call, flags_at));
    if (regex_find(run->executor, pattern.regex, TEXT(""), 0))
        run_fail(run, "FORX0003",
                 "the regular expression \"%.*s\" matches the empty string; use + for *",
                 TEXT_BRIEF(text_argument(call, 1)));
    return pattern;
}

/* With the flag m, a pattern such as `^$` can match nothing in places, and is then passed over. */
static const size_t *next_match(Run *run, const SchemaRegex *pattern, Text text, size_t from) {
    const size_t *match;
    while ((match = regex_find(run->executor, pattern->regex, text, from)) &&
           match[0] == match[1]) {
        Text rest = text_from(text, match[1]);
        if (!rest.length)
            return NULL;
        text_next_character(&rest);
        from = text.length - rest.length;
    }
    return match;
}

static void check_replacement(Run *run, Text replacement) {
    for (size_t i = 0; i < replacement.length; i++) {
        char byte = replacement.bytes[i];
        char next = (char)(i + 1 < replacement.length ? replacement.bytes[i + 1] : '\0');
        if ((byte == '$' && !text_is_digit(next)) || (byte == '\\' && next != '\\' && next != '$'))
            run_fail(run, "FORX0004",
                     "in the replacement \"%.*s\", write \\$ for $ and \\\\ for \\",
                     TEXT_BRIEF(replacement));
        i += byte == '\\';
    }
}

static void add_replacement(Text replacement, Text text, const size_t *match, size_t groups,
                            Buffer *out) {
    for (size_t i = 0; i < replacement.length; i++) {
        if (replacement.bytes[i] != '$') {
            i += replacement.bytes[i] == '\\';
            buffer_add_byte(out, replacement.bytes[i]);
            continue;
        }
        size_t group = (size_t)(replacement.bytes[++i] - '0');
        while (i + 1 < replacement.length && text_is_digit(replacement.bytes[i + 1]) &&
               group * 10 + (size_t)(replacement.bytes[i + 1] - '0') <= MAX(groups, 9))
            group = group * 10 + (size_t)(replacement.bytes[++i] - '0');
        if (group <= groups && match[2 * group] != SIZE_MAX)
            buffer_add(out, text_slice(text, match[2 * group], match[2 * group + 1]));
    }
}

static Sequence replace(const BuiltinCall *call) {
    Run *run = call->run;
    Text text = text_argument(call, 0);
    Text replacement = text_argument(call, 2);
    SchemaRegex pattern = advancing_pattern(call, 3);
    if (!pattern.is_literal)
        check_replacement(run, replacement);
    Buffer out = run_buffer(run);
    size_t done = 0;
    for (const size_t *match; (match = next_match(run, &pattern, text, done)); done = match[1]) {
        buffer_add(&out, text_slice(text, done, match[0]));
        if (pattern.is_literal)
            buffer_add(&out, replacement);
        else
            add_replacement(replacement, text, match, pattern.parents.count, &out);
        task_tick(run->task, replacement.length);
    }
    buffer_add(&out, text_from(text, done));
    return sequence_of_buffer(&out);
}

static Sequence tokenize(const BuiltinCall *call) {
    Run *run = call->run;
    Text text = text_argument(call, 0);
    Items tokens = {0};
    if (call->count == 1) {
        for (Text word; text_next_word(&text, &word);)
            VECTOR_PUSH(run->arena, &tokens, item_of_string(word));
        return sequence_of_items(&tokens);
    }
    SchemaRegex pattern = advancing_pattern(call, 2);
    size_t done = 0;
    for (const size_t *match; (match = next_match(run, &pattern, text, done)); done = match[1])
        VECTOR_PUSH(run->arena, &tokens, item_of_string(text_slice(text, done, match[0])));
    if (text.length)
        VECTOR_PUSH(run->arena, &tokens, item_of_string(text_from(text, done)));
    return sequence_of_items(&tokens);
}

static Tree *add_element(Run *run, Tree *parent, Text local) {
    Tree *element =
        tree_new(run, NODE_ELEMENT, (QName){TEXT(FN_NAMESPACE), TEXT("fn"), local}, TEXT(""));
    element->bindings =
        parent ? parent->bindings : binding_add(run->arena, NULL, TEXT("fn"), TEXT(FN_NAMESPACE));
    if (parent)
        tree_add_node(run, parent, item_of_tree(element));
    return element;
}

static void add_text(Run *run, Tree *parent, Text text, size_t from, size_t to) {
    if (from < to)
        tree_add_text(run, parent, text_slice(text, from, to));
}

/* A group within a repeated one may hold what an earlier turn matched. That is left out. */
static void add_groups(Run *run, Tree *element, const SchemaRegex *pattern, Text text,
                       const size_t *match, size_t group) {
    size_t done = match[2 * group];
    task_tick(run->task, pattern->parents.count);
    for (size_t inner = group + 1; inner <= pattern->parents.count; inner++) {
        if (pattern->parents.items[inner - 1] != group || match[2 * inner] < done ||
            match[2 * inner + 1] > match[2 * group + 1])
            continue;
        add_text(run, element, text, done, match[2 * inner]);
        Tree *child = add_element(run, element, TEXT("group"));
        tree_add_attribute(run, child, tree_plain_name(TEXT("nr")),
                           text_format(run->arena, "%zu", inner));
        add_groups(run, child, pattern, text, match, inner);
        done = match[2 * inner + 1];
    }
    add_text(run, element, text, done, match[2 * group + 1]);
}

static Sequence analyze_string(const BuiltinCall *call) {
    Run *run = call->run;
    Text text = text_argument(call, 0);
    SchemaRegex pattern = advancing_pattern(call, 2);
    Tree *result = add_element(run, NULL, TEXT("analyze-string-result"));
    for (size_t done = 0; done < text.length;) {
        const size_t *match = next_match(run, &pattern, text, done);
        size_t start = match ? match[0] : text.length;
        if (done < start)
            add_text(run, add_element(run, result, TEXT("non-match")), text, done, start);
        if (match)
            add_groups(run, add_element(run, result, TEXT("match")), &pattern, text, match, 0);
        done = match ? match[1] : text.length;
    }
    return sequence_of(item_of_tree(result));
}

const Builtin pattern_functions[] = {
    {"matches", "string?, string; string -> boolean", matches, 0, 0},
    {"replace", "string?, string, string; string -> string", replace, 0, 0},
    {"tokenize", "string?; string; string -> string*", tokenize, 0, 0},
    {"analyze-string", "string?, string; string -> element(analyze-string-result)", analyze_string,
     BUILTIN_CONSTRUCTS, 0},
    {0},
};
