/* Parses sequence types and kind tests. */
#include "base/xml_characters.h"
#include "xquery/syntax/grammar.h"

static SequenceType *new_type(Parser *parser, TestKind kind) {
    SequenceType *type = ARENA_NEW(parser->arena, SequenceType);
    type->kind = kind;
    type->at = token_start(parser);
    type->atomic = XS_ANY_TYPE;
    return type;
}

SequenceType *parse_new_node_test(Parser *parser, uint32_t kinds) {
    SequenceType *test = new_type(parser, TEST_NODE);
    test->kinds = kinds;
    return test;
}

static void add_part(Parser *parser, SequenceType *type, SequenceType *part) {
    VECTOR_PUSH(parser->arena, &type->parts, part);
}

/* The `a, xs:untyped` of `element(a, xs:untyped)`. */
static void parse_name_and_annotation(Parser *parser, SequenceType *test) {
    if (!token_take(parser, "*")) {
        test->name = token_name(parser, "a name or *");
        test->tests_local = test->tests_uri = true;
    }
    if (!token_take(parser, ","))
        return;
    test->type_name = token_name(parser, "a type's name");
    if (test->kinds == KIND_BIT(NODE_ELEMENT))
        token_take(parser, "?");
}

static void parse_target(Parser *parser, SequenceType *test) {
    char first = token_peek(parser);
    Text target = first == '"' || first == '\'' ? token_uri(parser)
                                                : token_ncname(parser, "an instruction's target");
    if (!xml_is_name(target))
        PARSER_FAIL(parser, test->at, "XPTY0004", "the target \"%.*s\" is no name",
                    TEXT_BRIEF(target));
    test->name = (QName){TEXT(""), TEXT(""), target};
    test->tests_local = true;
}

/* No schema is ever imported, so the binder refuses this once it has looked at the prefix. */
static SequenceType *parse_schema_test(Parser *parser) {
    SequenceType *test = parse_new_node_test(parser, KIND_BIT(NODE_ELEMENT));
    test->name = token_name(parser, "a name");
    test->tests_local = true;
    test->atomic = ITEM_TYPE_COUNT;
    token_require(parser, ")");
    return test;
}

SequenceType *parse_kind_test(Parser *parser) {
    static const char *const STARTS[] = {
        "document-node (",          "element (",        "attribute (", "text (", "comment (",
        "processing-instruction (", "namespace-node (", "node ("};
    if (token_take(parser, "schema-element (") || token_take(parser, "schema-attribute ("))
        return parse_schema_test(parser);
    NodeKind kind = 0;
    while (!token_take(parser, STARTS[kind]))
        if (kind++ == NODE_KINDS)
            return NULL;
    SequenceType *test =
        parse_new_node_test(parser, kind == NODE_KINDS ? ALL_KINDS : KIND_BIT(kind));
    if (token_take(parser, ")"))
        return test;
    if (kind == NODE_ELEMENT || kind == NODE_ATTRIBUTE)
        parse_name_and_annotation(parser, test);
    else if (kind == NODE_INSTRUCTION)
        parse_target(parser, test);
    else if (kind == NODE_DOCUMENT &&
             (token_sees(parser, "element (") || token_sees(parser, "schema-element (")))
        add_part(parser, test, parse_kind_test(parser));
    token_require(parser, ")");
    return test;
}

static SequenceType *parse_atomic_type(Parser *parser) {
    SequenceType *type = new_type(parser, TEST_ATOMIC);
    type->type_name = token_name(parser, "a type, such as xs:string");
    if (token_peek(parser) == '(')
        scanner_fail(&parser->scanner, type->at, "there is no type %.*s()",
                     TEXT_BRIEF(type->type_name.local));
    return type;
}

/* What follows `map(`, `array(` or `function(`. */
static SequenceType *parse_callable_type(Parser *parser, TestKind kind) {
    SequenceType *type = new_type(parser, kind);
    if (token_take(parser, "* )"))
        return type;
    if (kind == TEST_MAP) {
        add_part(parser, type, parse_atomic_type(parser));
        token_require(parser, ",");
    }
    if (kind != TEST_FUNCTION || token_peek(parser) != ')') {
        do
            add_part(parser, type, parse_sequence_type(parser));
        while (kind == TEST_FUNCTION && token_take(parser, ","));
    }
    token_require(parser, kind == TEST_FUNCTION ? ") as" : ")");
    if (kind == TEST_FUNCTION)
        add_part(parser, type, parse_sequence_type(parser));
    return type;
}

static SequenceType *parse_bare_item_type(Parser *parser) {
    if (token_take(parser, "item ( )"))
        return new_type(parser, TEST_ITEM);
    if (token_take(parser, "map ("))
        return parse_callable_type(parser, TEST_MAP);
    if (token_take(parser, "array ("))
        return parse_callable_type(parser, TEST_ARRAY);
    if (token_peek(parser) == '%' || token_sees(parser, "function (")) {
        parse_annotations(parser);
        token_require(parser, "function (");
        return parse_callable_type(parser, TEST_FUNCTION);
    }
    SequenceType *test = parse_kind_test(parser);
    return test ? test : parse_atomic_type(parser);
}

SequenceType *parse_item_type(Parser *parser) {
    scanner_enter(&parser->scanner);
    bool is_bracketed = token_take(parser, "(");
    SequenceType *type = is_bracketed ? parse_item_type(parser) : parse_bare_item_type(parser);
    if (is_bracketed)
        token_require(parser, ")");
    scanner_leave(&parser->scanner);
    return type;
}

SequenceType *parse_sequence_type(Parser *parser) {
    if (token_take(parser, "empty-sequence ( )"))
        return new_type(parser, TEST_EMPTY);
    SequenceType *type = parse_item_type(parser);
    char next = token_peek(parser);
    if (next == '?' || next == '*' || next == '+') {
        type->occurrence = next;
        parser->scanner.at++;
    }
    return type;
}

SequenceType *parse_single_type(Parser *parser) {
    SequenceType *type = parse_atomic_type(parser);
    if (token_take(parser, "?"))
        type->occurrence = '?';
    return type;
}

SequenceType *parse_declared_type(Parser *parser) {
    return token_take(parser, "as") ? parse_sequence_type(parser) : NULL;
}
