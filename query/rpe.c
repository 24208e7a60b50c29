#include "query/rpe.h"

static Regular *parse_choice(Scanner *scanner, Names *names);

/* In quotes, a backslash takes the next character as it is. */
static Text parse_quoted(Scanner *scanner) {
    size_t start = scanner->at - 1;
    Buffer name = buffer_in(scanner->arena);
    while (!scanner_take_adjacent(scanner, "\"")) {
        scanner_take_adjacent(scanner, "\\");
        if (!scanner_rest(scanner).length)
            scanner_fail(scanner, start, "expected a closing \" for the name that starts here");
        buffer_add_byte(&name, scanner->text.bytes[scanner->at++]);
    }
    return buffer_text(&name);
}

static LabelTest parse_label(Scanner *scanner, Names *names) {
    NodeKind kind = scanner_take(scanner, "@") ? NODE_ATTRIBUTE : NODE_ELEMENT;
    size_t at = scanner->at;
    Text prefix = scanner_take_adjacent(scanner, "*:") ? TEXT("*") : TEXT("");
    Text local = scanner_take_name(scanner, false);
    if (!prefix.length && local.length && scanner_take_adjacent(scanner, ":")) {
        prefix = local;
        local = scanner_take_name(scanner, false);
    }
    if (text_is(local, "_"))
        return prefix.length ? names_test(names, scanner, at, kind, prefix, NULL)
                             : label_test_kinds(KIND_BIT(kind) | KIND_BIT(NODE_ATTRIBUTE));
    if (!local.length) {
        scanner_require(scanner, "\"", "a name, _ or (");
        local = parse_quoted(scanner);
    }
    return names_test(names, scanner, at, kind, prefix, &local);
}

static Regular *parse_repetition(Scanner *scanner, Names *names) {
    Regular *regular;
    if (scanner_take(scanner, "(")) {
        scanner_enter(scanner);
        regular = parse_choice(scanner, names);
        scanner_leave(scanner);
        scanner_require(scanner, ")", "one of . | * + ? )");
    } else {
        regular = ARENA_NEW(scanner->arena, Regular);
        regular->test = parse_label(scanner, names);
    }
    for (;;) {
        bool star = scanner_take(scanner, "*");
        bool plus = scanner_take(scanner, "+");
        bool question = scanner_take(scanner, "?");
        if (!star && !plus && !question)
            return regular;
        regular->optional |= star || question;
        regular->repeated |= star || plus;
    }
}

static Regular *parse_list(Scanner *scanner, Names *names, const char *separator,
                           Regular *(*parse_part)(Scanner *, Names *)) {
    Regular *part = parse_part(scanner, names);
    if (!scanner_take(scanner, separator))
        return part;
    Regular *list = ARENA_NEW(scanner->arena, Regular);
    list->kind = *separator == '.' ? REGULAR_SEQUENCE : REGULAR_CHOICE;
    VECTOR_PUSH(scanner->arena, &list->parts, part);
    do {
        part = parse_part(scanner, names);
        VECTOR_PUSH(scanner->arena, &list->parts, part);
    } while (scanner_take(scanner, separator));
    return list;
}

static Regular *parse_sequence(Scanner *scanner, Names *names) {
    return parse_list(scanner, names, ".", parse_repetition);
}

static Regular *parse_choice(Scanner *scanner, Names *names) {
    return parse_list(scanner, names, "|", parse_sequence);
}

const Expression *rpe_parse(Scanner *scanner, Names *names, bool from_context) {
    bool rooted = scanner_take(scanner, "^");
    const Regular *regular = parse_choice(scanner, names);
    scanner_end(scanner, "one of . | * + ? or the end");
    Expression *expression = expression_new(scanner->arena, EXPRESSION_REGULAR, TYPE_NODES);
    expression->needs = rooted || !from_context ? NEEDS_DOCUMENT : NEEDS_NODE | NEEDS_SELF;
    expression->automaton = automaton_of_regular(scanner->arena, names->graph, regular,
                                                 rooted         ? ORIGIN_DOCUMENTS
                                                 : from_context ? ORIGIN_GIVEN
                                                                : ORIGIN_ANYWHERE);
    return expression;
}
