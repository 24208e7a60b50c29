/* Parses the prolog, and with it the whole query. */
#include "xquery/syntax/grammar.h"
#include "xquery/types/collation.h"

#include <ctype.h>
#include <utf8proc.h>

typedef struct {
    Parser *parser;
    size_t at;               /* of the declaration at hand */
    const Binding *declared; /* by the prolog itself */
    unsigned seen;           /* a bit for each of DECLARATIONS */
} Prolog;

size_t parse_annotations(Parser *parser) {
    size_t visibilities = 0;
    while (token_take(parser, "%")) {
        size_t at = token_start(parser);
        QName name = token_name(parser, "an annotation's name");
        const Binding *binding = binding_find(parser->program->scope, name.prefix);
        if (name.prefix.length && !binding)
            PARSER_FAIL(parser, at, "XPST0081", "the prefix %.*s is not declared",
                        TEXT_BRIEF(name.prefix));
        if (!name.uri.bytes)
            name.uri = name.prefix.length ? binding->uri : TEXT(XQUERY_NAMESPACE);
        if (text_is(name.uri, XQUERY_NAMESPACE) &&
            (text_is(name.local, "public") || text_is(name.local, "private")))
            visibilities++;
        else if (program_reserves_namespace(name.uri))
            PARSER_FAIL(parser, at, "XQST0045", "there is no annotation %.*s in its namespace",
                        TEXT_BRIEF(name.local));
        if (!token_take(parser, "("))
            continue;
        do
            if (!token_literal(parser))
                token_fail_expecting(parser, "a string or a number");
        while (token_take(parser, ","));
        token_require(parser, ")");
    }
    return visibilities;
}

static Collation parse_collation_uri(Parser *parser, const char *code) {
    size_t at = token_start(parser);
    Text uri = token_uri(parser);
    Collation collation;
    if (!collation_named(parser->run, uri, &collation))
        PARSER_FAIL(parser, at, code, "there is no collation \"%.*s\"", TEXT_BRIEF(uri));
    return collation;
}

Collation parse_collation(Parser *parser) {
    return token_take(parser, "collation") ? parse_collation_uri(parser, "XQST0076")
                                           : parser->run->collation;
}

static Routine *new_routine(Parser *parser) {
    Routine *routine = ARENA_NEW(parser->arena, Routine);
    routine->at = token_start(parser);
    return routine;
}

Routine *parse_function(Parser *parser, bool is_declared) {
    Routine *routine = new_routine(parser);
    if (is_declared)
        routine->name = token_name(parser, "the function's name");
    if (is_declared && parse_is_reserved_name(&routine->name))
        scanner_fail(&parser->scanner, routine->at, "no function can be named %.*s",
                     TEXT_BRIEF(routine->name.local));
    token_require(parser, "(");
    while (routine->parameters.count ? token_take(parser, ",") : token_peek(parser) != ')') {
        Variable *parameter = token_variable(parser);
        parameter->type = parse_declared_type(parser);
        VECTOR_PUSH(parser->arena, &routine->parameters, parameter);
    }
    token_require(parser, ")");
    routine->result = parse_declared_type(parser);
    if (is_declared && token_sees(parser, "external"))
        PARSER_FAIL(parser, routine->at, "XPST0017", "there are no external functions");
    routine->body = parse_enclosed(parser);
    return routine;
}

static void parse_initial_value(Parser *parser, Variable *variable) {
    variable->is_global = true;
    variable->is_external = token_take(parser, "external");
    if (variable->is_external && !token_sees(parser, ":="))
        return;
    token_require(parser, ":=");
    variable->initial = new_routine(parser);
    variable->initial->body = parse_single(parser);
}

static void declare_variable_or_function(Prolog *prolog) {
    Parser *parser = prolog->parser;
    size_t visibilities = parse_annotations(parser);
    bool is_variable = token_choose(parser, "variable", "function");
    if (visibilities > 1)
        PARSER_FAIL(parser, prolog->at, is_variable ? "XQST0116" : "XQST0106",
                    "give %%public or %%private once at most");
    if (!is_variable) {
        Routine *function = parse_function(parser, true);
        VECTOR_PUSH(parser->arena, &parser->program->functions, function);
        return;
    }
    Variable *variable = token_variable(parser);
    variable->type = parse_declared_type(parser);
    parse_initial_value(parser, variable);
    VECTOR_PUSH(parser->arena, &parser->program->globals, variable);
}

static void declare_focus(Prolog *prolog) {
    Parser *parser = prolog->parser;
    Variable *focus = parser->program->focus;
    focus->at = prolog->at;
    focus->type = token_take(parser, "as") ? parse_item_type(parser) : NULL;
    parse_initial_value(parser, focus);
}

static void declare_option(Prolog *prolog) {
    Parser *parser = prolog->parser;
    QName name = token_name(parser, "the option's name");
    VECTOR_PUSH(parser->arena, &parser->program->options,
                (Option){name, token_string(parser), prolog->at});
}

static Text parse_namespace_uri(Prolog *prolog, Text prefix) {
    Text uri = token_uri(prolog->parser);
    if (text_is(prefix, "xml") || text_is(prefix, "xmlns") || text_is(uri, XML_NAMESPACE) ||
        text_is(uri, XMLNS_NAMESPACE))
        PARSER_FAIL(prolog->parser, prolog->at, "XQST0070",
                    "the prefixes xml and xmlns, and their namespaces, are fixed");
    return uri;
}

static void bind_prefix(Prolog *prolog, Text prefix) {
    Parser *parser = prolog->parser;
    Text uri = parse_namespace_uri(prolog, prefix);
    parser->program->scope = binding_add(parser->arena, parser->program->scope, prefix, uri);
    if (binding_find(prolog->declared, prefix))
        PARSER_FAIL(parser, prolog->at, "XQST0033", "the prefix %.*s is declared twice",
                    TEXT_BRIEF(prefix));
    prolog->declared = binding_add(parser->arena, prolog->declared, prefix, uri);
    task_tick(parser->run->task, prolog->at / 32);
}

static void declare_namespace(Prolog *prolog) {
    Text prefix = token_ncname(prolog->parser, "a prefix");
    token_require(prolog->parser, "=");
    bind_prefix(prolog, prefix);
}

static void declare_element_namespace(Prolog *prolog) {
    bind_prefix(prolog, TEXT(""));
}

static void declare_function_namespace(Prolog *prolog) {
    prolog->parser->program->function_namespace = parse_namespace_uri(prolog, TEXT(""));
}

static void declare_boundary_space(Prolog *prolog) {
    prolog->parser->preserves_space = token_choose(prolog->parser, "preserve", "strip");
}

static void declare_collation(Prolog *prolog) {
    prolog->parser->run->collation = parse_collation_uri(prolog->parser, "XQST0038");
}

static void declare_base_uri(Prolog *prolog) {
    prolog->parser->run->base_uri = token_uri(prolog->parser);
}

static void declare_construction(Prolog *prolog) {
    prolog->parser->run->preserves_types = token_choose(prolog->parser, "preserve", "strip");
}

/* Every order is fixed, so this changes nothing. */
static void declare_ordering(Prolog *prolog) {
    token_choose(prolog->parser, "ordered", "unordered");
}

static void declare_empty_order(Prolog *prolog) {
    prolog->parser->empty_is_greatest = token_choose(prolog->parser, "greatest", "least");
}

static void declare_copying(Prolog *prolog) {
    Parser *parser = prolog->parser;
    parser->run->preserves_namespaces = token_choose(parser, "preserve", "no-preserve");
    token_require(parser, ",");
    parser->run->inherits_namespaces = token_choose(parser, "inherit", "no-inherit");
}

static int32_t first_character(Text text) {
    return text_next_character(&text);
}

/* Unicode keeps each family of ten digits together, though one family may follow another. */
static bool is_zero_digit(int32_t character) {
    int32_t first = character;
    while (utf8proc_category(first - 1) == UTF8PROC_CATEGORY_ND)
        first--;
    return utf8proc_category(character) == UTF8PROC_CATEGORY_ND && (character - first) % 10 == 0;
}

static void check_decimal_format(Prolog *prolog, const Text *properties) {
    for (DecimalProperty i = 0; i < DECIMAL_INFINITY; i++)
        if (text_character_count(properties[i]) != 1 ||
            (i == DECIMAL_ZERO && !is_zero_digit(first_character(properties[i]))))
            PARSER_FAIL(prolog->parser, prolog->at, "XQST0097",
                        "\"%.*s\" is not one character of the kind that the decimal format needs",
                        TEXT_BRIEF(properties[i]));
    int32_t zero = first_character(properties[DECIMAL_ZERO]);
    for (DecimalProperty i = 0; i < DECIMAL_MINUS; i++) {
        int32_t character = first_character(properties[i]);
        bool clashes = character > zero && character < zero + 10;
        for (DecimalProperty j = 0; j < i; j++)
            clashes |= text_equal(properties[i], properties[j]);
        if (clashes)
            PARSER_FAIL(prolog->parser, prolog->at, "XQST0098",
                        "the decimal format gives \"%.*s\" two meanings",
                        TEXT_BRIEF(properties[i]));
    }
}

static void parse_decimal_format(Prolog *prolog, QName name) {
    static const char *const NAMES[DECIMAL_PROPERTIES] = {"decimal-separator",
                                                          "grouping-separator",
                                                          "exponent-separator",
                                                          "percent",
                                                          "per-mille",
                                                          "zero-digit",
                                                          "digit",
                                                          "pattern-separator",
                                                          "minus-sign",
                                                          "infinity",
                                                          "NaN"};
    Parser *parser = prolog->parser;
    DecimalFormat format = standard_decimal_format;
    format.name = name;
    format.at = prolog->at;
    for (unsigned given = 0; token_peek(parser) != ';';) {
        DecimalProperty property = 0;
        while (!token_take(parser, NAMES[property]))
            if (++property == DECIMAL_PROPERTIES)
                token_fail_expecting(parser, "a property such as decimal-separator, or \";\"");
        if (given >> property & 1)
            PARSER_FAIL(parser, prolog->at, "XQST0114", "%s is given twice", NAMES[property]);
        given |= 1U << property;
        token_require(parser, "=");
        format.properties[property] = token_string(parser);
    }
    check_decimal_format(prolog, format.properties);
    VECTOR_PUSH(parser->arena, &parser->program->decimal_formats, format);
}

static void declare_default_decimal_format(Prolog *prolog) {
    parse_decimal_format(prolog, (QName){TEXT(""), TEXT(""), TEXT("")});
}

static void declare_decimal_format(Prolog *prolog) {
    parse_decimal_format(prolog, token_name(prolog->parser, "the format's name"));
}

static void import_schema(Prolog *prolog) {
    PARSER_FAIL(prolog->parser, prolog->at, "XQST0009", "trodden does not import schemas");
}

static void import_module(Prolog *prolog) {
    Parser *parser = prolog->parser;
    Text prefix = TEXT("");
    if (token_take(parser, "namespace")) {
        prefix = token_ncname(parser, "a prefix");
        token_require(parser, "=");
    }
    Text uri = parse_namespace_uri(prolog, prefix);
    PARSER_FAIL(parser, prolog->at, uri.length ? "XQST0059" : "XQST0088",
                "trodden does not import modules; declare the functions of \"%.*s\" in the query",
                TEXT_BRIEF(uri));
}

typedef struct {
    const char *words;
    void (*parse)(Prolog *prolog);
    const char *if_repeated; /* the error's code; NULL if it may be */
    bool comes_late;         /* after all that do not */
} Declaration;

static const Declaration DECLARATIONS[] = {
    {"declare namespace", declare_namespace, NULL, false},
    {"declare default element namespace", declare_element_namespace, "XQST0066", false},
    {"declare default function namespace", declare_function_namespace, "XQST0066", false},
    {"declare boundary-space", declare_boundary_space, "XQST0068", false},
    {"declare default collation", declare_collation, "XQST0038", false},
    {"declare base-uri", declare_base_uri, "XQST0032", false},
    {"declare construction", declare_construction, "XQST0067", false},
    {"declare ordering", declare_ordering, "XQST0065", false},
    {"declare default order empty", declare_empty_order, "XQST0069", false},
    {"declare copy-namespaces", declare_copying, "XQST0055", false},
    {"declare default decimal-format", declare_default_decimal_format, NULL, false},
    {"declare decimal-format", declare_decimal_format, NULL, false},
    {"import schema", import_schema, NULL, false},
    {"import module", import_module, NULL, false},

    {"declare context item", declare_focus, "XQST0099", true},
    {"declare option", declare_option, NULL, true},
    {"declare", declare_variable_or_function, NULL, true},
};

/* Takes its first words. NULL if the body comes next. */
static const Declaration *next_declaration(Parser *parser) {
    const Declaration *last = &DECLARATIONS[COUNT_OF(DECLARATIONS) - 1];
    if (token_sees(parser, "module namespace"))
        PARSER_FAIL(parser, parser->scanner.at, "XQST0016",
                    "this is a library module; a query needs a body to run");
    for (const Declaration *next = DECLARATIONS; next < last; next++)
        if (token_take(parser, next->words))
            return next;
    bool declares = token_sees(parser, "declare variable") ||
                    token_sees(parser, "declare function") || token_sees(parser, "declare %");
    return declares && token_take(parser, last->words) ? last : NULL;
}

static void parse_version(Parser *parser) {
    size_t at = token_start(parser);
    if (!token_sees(parser, "xquery version") && !token_sees(parser, "xquery encoding"))
        return;
    token_require(parser, "xquery");
    Text version = token_take(parser, "version") ? token_string(parser) : TEXT("3.1");
    Text encoding = token_take(parser, "encoding") ? token_string(parser) : TEXT("UTF-8");
    token_require(parser, ";");
    if (!text_is(version, "1.0") && !text_is(version, "3.0") && !text_is(version, "3.1"))
        PARSER_FAIL(parser, at, "XQST0031", "trodden has XQuery 3.1, not \"%.*s\"",
                    TEXT_BRIEF(version));
    bool is_name = encoding.length && isalpha((unsigned char)encoding.bytes[0]);
    for (size_t i = 0; i < encoding.length; i++)
        is_name &= isalnum((unsigned char)encoding.bytes[i]) || strchr("._-", encoding.bytes[i]);
    if (!is_name)
        PARSER_FAIL(parser, at, "XQST0087", "\"%.*s\" names no encoding", TEXT_BRIEF(encoding));
}

void parse_module(Parser *parser) {
    Prolog prolog = {.parser = parser};
    parse_version(parser);
    for (bool is_late = false;;) {
        prolog.at = token_start(parser);
        const Declaration *next = next_declaration(parser);
        if (!next)
            break;
        if (is_late && !next->comes_late)
            scanner_fail(&parser->scanner, prolog.at,
                         "\"%s\" must come before variables, functions and options", next->words);
        is_late = next->comes_late;
        next->parse(&prolog);
        token_require(parser, ";");
        unsigned bit = 1U << (next - DECLARATIONS);
        if (next->if_repeated && prolog.seen & bit)
            PARSER_FAIL(parser, prolog.at, next->if_repeated, "\"%s\" is given twice", next->words);
        prolog.seen |= bit;
    }
    parser->program->body = new_routine(parser);
    parser->program->body->body = parse_expression(parser);
    token_start(parser);
    scanner_end(&parser->scanner, "an operator or the end of the query");
}
