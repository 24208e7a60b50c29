#include "query/syntax/xpath2_hints.h"

#define LACKING "is XPath 2.0 or later, which the language xquery has"

typedef struct {
    const char *words;
    const char *advice;
} Feature;

static const Feature *find_feature(const Feature *features, size_t count, Text word) {
    for (size_t i = 0; i < count; i++) {
        Text rest = text_of(features[i].words);
        for (Text known; text_next_word(&rest, &known);)
            if (text_equal(known, word))
                return &features[i];
    }
    return NULL;
}

static Text last_word(Text text) {
    text = text_trim(text);
    size_t start = text.length;
    while (start && text.bytes[start - 1] >= 'a' && text.bytes[start - 1] <= 'z')
        start--;
    return text_from(text, start);
}

void xpath2_refuse_syntax(const Scanner *scanner) {
    static const Feature FEATURES[] = {
        {"eq ne lt le gt ge", "write = != < <= > >="},
        {"for let return", "use a path, and columns for several values of each node"},
        {"some every satisfies", "write a predicate, such as a[b > 1] or not(a[not(b > 1)])"},
        {"to", "compare position() with both ends"},
        {"idiv", "write floor(a div b)"},
        {"union ,", "join node sets with |"},
        {"intersect except", "put both conditions into one predicate"},
        {"instance cast castable treat", "use number(), string() or boolean()"},
        {"is << >>", "write count(a | b) = 1 to tell whether two nodes are one"},
        {"||", "use concat() for texts, and the word or between conditions"},
        {"! ( ()", "write the paths out, joined with |"},
        {"(:", "leave the comment out"},
    };
    Scanner ahead = *scanner;
    Text rest = scanner_rest(scanner);
    if (!rest.length)
        return;
    const Text tokens[] = {rest.bytes[0] == '$'
                               ? last_word(text_slice(scanner->text, 0, scanner->at))
                               : scanner_take_name(&ahead, true),
                           text_slice(rest, 0, rest.length < 2 ? 1 : 2), text_slice(rest, 0, 1)};
    for (size_t i = 0; i < COUNT_OF(tokens); i++) {
        const Feature *feature = find_feature(FEATURES, COUNT_OF(FEATURES), tokens[i]);
        if (feature)
            scanner_fail(scanner, scanner->at, "\"%.*s\" here " LACKING "; in XPath 1.0, %s",
                         TEXT_BRIEF(tokens[i]), feature->advice);
    }
}

void xpath2_refuse_function(const Scanner *scanner, size_t at, Text name) {
    static const Feature FEATURES[] = {
        {"if", "join two predicates with |, as in a[test] | b[not(test)]"},
        {"exists empty", "use the path itself, or not()"},
        {"replace tokenize analyze-string", "see translate(), substring-before() and matches()"},
        {"data", "use string()"},
        {"doc document collection root", "start from all the collection's documents"},
        {"element attribute document-node", "write * or @*"},
        {"distinct-values", "write //a[not(. = preceding::a)], which works within each document"},
        {"abs compare reverse subsequence index-of head tail deep-equal "
         "format-number current-date current-dateTime "
         "string-to-codepoints codepoints-to-string normalize-unicode encode-for-uri base-uri "
         "document-uri node-name round-half-to-even sort",
         "there is nothing like it"},
    };
    const Feature *feature = find_feature(FEATURES, COUNT_OF(FEATURES), name);
    if (feature)
        scanner_fail(scanner, at, "%.*s() " LACKING "; in XPath 1.0, %s", TEXT_BRIEF(name),
                     feature->advice);
    if (memchr(name.bytes, ':', name.length))
        scanner_fail(scanner, at, "a function with a prefix, such as %.*s(), " LACKING,
                     TEXT_BRIEF(name));
}
