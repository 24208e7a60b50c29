#include "query/syntax/rpe.h"

static Rpe *parse_choice(Scanner *scanner);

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

static Rpe *parse_label(Scanner *scanner) {
    Rpe *label = ARENA_NEW(scanner->arena, Rpe);
    label->node_kind = scanner_take(scanner, "@") ? NODE_ATTRIBUTE : NODE_ELEMENT;
    label->at = scanner->at;
    label->prefix = scanner_take_adjacent(scanner, "*:") ? TEXT("*") : TEXT("");
    Text local = scanner_take_name(scanner, false);
    if (!label->prefix.length && local.length && scanner_take_adjacent(scanner, ":")) {
        label->prefix = local;
        local = scanner_take_name(scanner, false);
    }
    if (text_is(local, "_"))
        return label;
    if (!local.length) {
        scanner_require(scanner, "\"", "a name, _ or (");
        local = parse_quoted(scanner);
    }
    label->local = arena_copy(scanner->arena, &local, 1, sizeof local);
    return label;
}

static Rpe *parse_repetition(Scanner *scanner) {
    Rpe *path;
    if (scanner_take(scanner, "(")) {
        scanner_enter(scanner);
        path = parse_choice(scanner);
        scanner_leave(scanner);
        scanner_require(scanner, ")", "one of . | * + ? )");
    } else {
        path = parse_label(scanner);
    }
    for (;;) {
        bool star = scanner_take(scanner, "*");
        bool plus = scanner_take(scanner, "+");
        bool question = scanner_take(scanner, "?");
        if (!star && !plus && !question)
            return path;
        path->optional |= star || question;
        path->repeated |= star || plus;
    }
}

static Rpe *parse_list(Scanner *scanner, const char *separator, Rpe *(*parse_part)(Scanner *)) {
    Rpe *part = parse_part(scanner);
    if (!scanner_take(scanner, separator))
        return part;
    Rpe *list = ARENA_NEW(scanner->arena, Rpe);
    list->kind = *separator == '.' ? RPE_SEQUENCE : RPE_CHOICE;
    VECTOR_PUSH(scanner->arena, &list->parts, part);
    do {
        part = parse_part(scanner);
        VECTOR_PUSH(scanner->arena, &list->parts, part);
    } while (scanner_take(scanner, separator));
    return list;
}

static Rpe *parse_sequence(Scanner *scanner) {
    return parse_list(scanner, ".", parse_repetition);
}

static Rpe *parse_choice(Scanner *scanner) {
    return parse_list(scanner, "|", parse_sequence);
}

RpeQuery rpe_parse(Scanner *scanner) {
    RpeQuery query = {.rooted = scanner_take(scanner, "^")};
    query.path = parse_choice(scanner);
    scanner_end(scanner, "one of . | * + ? or the end");
    return query;
}
