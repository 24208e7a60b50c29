/* Parses FLWOR expressions, quantifiers, conditionals, switches and `try`. */
#include "xquery/syntax/grammar.h"

static Term *add_clause(Parser *parser, Term *flwor, TermKind kind) {
    Term *clause = term_new(parser->arena, kind, token_start(parser));
    term_add(parser->arena, flwor, clause);
    return clause;
}

static Variable *parse_typed_variable(Parser *parser) {
    Variable *variable = token_variable(parser);
    variable->type = parse_declared_type(parser);
    return variable;
}

static void parse_operand_after(Parser *parser, const char *tokens, Term *term) {
    token_require(parser, tokens);
    term_add(parser->arena, term, parse_single(parser));
}

static void parse_for(Parser *parser, Term *flwor) {
    Term *clause = add_clause(parser, flwor, CLAUSE_FOR);
    clause->variable = parse_typed_variable(parser);
    clause->detail = token_take(parser, "allowing empty");
    if (token_take(parser, "at"))
        VECTOR_PUSH(parser->arena, &clause->variables, token_variable(parser));
    parse_operand_after(parser, "in", clause);
}

static void parse_let(Parser *parser, Term *flwor) {
    Term *clause = add_clause(parser, flwor, CLAUSE_LET);
    clause->variable = parse_typed_variable(parser);
    parse_operand_after(parser, ":=", clause);
}

static void parse_window_edge(Parser *parser, Term *clause) {
    static const char *const WORDS[WINDOW_VARIABLES] = {NULL, "at", "previous", "next"};
    for (size_t i = 0; i < WINDOW_VARIABLES; i++) {
        bool is_given = WORDS[i] ? token_take(parser, WORDS[i]) : token_peek(parser) == '$';
        VECTOR_PUSH(parser->arena, &clause->variables, is_given ? token_variable(parser) : NULL);
    }
    parse_operand_after(parser, "when", clause);
}

static void parse_window(Parser *parser, Term *flwor, bool slides) {
    Term *clause = add_clause(parser, flwor, CLAUSE_WINDOW);
    clause->variable = parse_typed_variable(parser);
    parse_operand_after(parser, "in", clause);
    token_require(parser, "start");
    parse_window_edge(parser, clause);
    bool needs_end = token_take(parser, "only");
    clause->detail = (slides ? WINDOW_SLIDES : 0) | (needs_end ? WINDOW_NEEDS_END : 0);
    if (!slides && !needs_end && !token_sees(parser, "end"))
        return;
    token_require(parser, "end");
    parse_window_edge(parser, clause);
}

/* `group by $k := value` is `let $k := data(value) group by $k`. */
static void parse_group(Parser *parser, Term *flwor) {
    Term *clause = term_new(parser->arena, CLAUSE_GROUP, token_start(parser));
    do {
        Variable *variable = parse_typed_variable(parser);
        if (variable->type || token_sees(parser, ":=")) {
            Term *let = add_clause(parser, flwor, CLAUSE_LET);
            let->variable = variable;
            token_require(parser, ":=");
            term_add(parser->arena, let, term_call(parser->arena, "data", parse_single(parser)));
        }
        Term *value = term_new(parser->arena, TERM_VARIABLE, variable->at);
        value->name = variable->name;
        Term *key = term_of(parser->arena, TERM_KEY, variable->at, value, NULL);
        key->collation = parse_collation(parser);
        term_add(parser->arena, clause, key);
    } while (token_take(parser, ","));
    term_add(parser->arena, flwor, clause);
}

static void parse_order(Parser *parser, Term *flwor) {
    Term *clause = add_clause(parser, flwor, CLAUSE_ORDER);
    do {
        Term *value = parse_single(parser);
        Term *key = term_of(parser->arena, TERM_KEY, value->at, value, NULL);
        if (!token_take(parser, "ascending") && token_take(parser, "descending"))
            key->detail = KEY_DESCENDS;
        if (token_take(parser, "empty") ? token_choose(parser, "greatest", "least")
                                        : parser->empty_is_greatest)
            key->detail |= KEY_EMPTY_GREATEST;
        key->collation = parse_collation(parser);
        term_add(parser->arena, clause, key);
    } while (token_take(parser, ","));
}

/* Returns false if no `for` or `let` comes. */
static bool parse_binding_clause(Parser *parser, Term *flwor) {
    bool slides = token_take(parser, "for sliding window");
    if (slides || token_take(parser, "for tumbling window")) {
        parse_window(parser, flwor, slides);
        return true;
    }
    bool loops = token_sees(parser, "for $");
    if (!loops && !token_sees(parser, "let $"))
        return false;
    token_adjacent_ncname(parser);
    do
        (loops ? parse_for : parse_let)(parser, flwor);
    while (token_take(parser, ","));
    return true;
}

static Term *parse_flwor(Parser *parser, size_t at) {
    Term *flwor = term_new(parser->arena, TERM_FLWOR, at);
    while (!token_sees(parser, "return")) {
        if (token_sees(parser, "where"))
            parse_operand_after(parser, "where", add_clause(parser, flwor, CLAUSE_WHERE));
        else if (token_take(parser, "count"))
            add_clause(parser, flwor, CLAUSE_COUNT)->variable = token_variable(parser);
        else if (token_take(parser, "group by"))
            parse_group(parser, flwor);
        else if (token_take(parser, "order by") || token_take(parser, "stable order by"))
            parse_order(parser, flwor);
        else if (!parse_binding_clause(parser, flwor))
            token_fail_expecting(parser, "\"return\", or a clause such as where or order by");
    }
    parse_operand_after(parser, "return", flwor);
    return flwor;
}

/* `some $x in a satisfies b` is `exists(for $x in a where b return 1)`, and `every` is its dual.
 * So quantifiers get the indexes and joins that loops get. */
static Term *parse_quantifier(Parser *parser, size_t at) {
    bool is_some = token_choose(parser, "some", "every");
    Term *flwor = term_new(parser->arena, TERM_FLWOR, at);
    do {
        Term *clause = add_clause(parser, flwor, CLAUSE_FOR);
        clause->variable = parse_typed_variable(parser);
        parse_operand_after(parser, "in", clause);
    } while (token_take(parser, ","));
    token_require(parser, "satisfies");
    Term *condition = parse_single(parser);
    term_add(parser->arena, add_clause(parser, flwor, CLAUSE_WHERE),
             is_some ? condition : term_call(parser->arena, "not", condition));
    term_add(parser->arena, flwor, term_literal(parser->arena, at, sequence_of_integer(1)));
    return term_call(parser->arena, is_some ? "exists" : "empty", flwor);
}

/* What follows `if (`, `switch (` or `typeswitch (`, up to the closing bracket. */
static Term *parse_subject(Parser *parser, TermKind kind, size_t at) {
    Term *term = term_of(parser->arena, kind, at, parse_expression(parser), NULL);
    token_require(parser, ")");
    return term;
}

static Term *parse_switch(Parser *parser, size_t at) {
    Term *term = parse_subject(parser, TERM_SWITCH, at);
    do {
        Term *branch = add_clause(parser, term, TERM_CASE);
        do
            parse_operand_after(parser, "case", branch);
        while (token_sees(parser, "case"));
        parse_operand_after(parser, "return", branch);
    } while (token_sees(parser, "case"));
    parse_operand_after(parser, "default return", add_clause(parser, term, TERM_CASE));
    return term;
}

static Term *parse_typeswitch(Parser *parser, size_t at) {
    Term *term = parse_subject(parser, TERM_TYPESWITCH, at);
    for (bool is_case = true; is_case;) {
        Term *branch = add_clause(parser, term, TERM_CASE);
        is_case = token_choose(parser, "case", term->operands.count > 2 ? "default" : "case");
        if (token_peek(parser) == '$')
            branch->variable = token_variable(parser);
        if (branch->variable && is_case)
            token_require(parser, "as");
        for (SequenceType **next = &branch->type;
             is_case && (!branch->type || token_take(parser, "|")); next = &(*next)->alternative)
            *next = parse_sequence_type(parser);
        parse_operand_after(parser, "return", branch);
    }
    return term;
}

static Term *parse_try(Parser *parser, size_t at) {
    token_require(parser, "try");
    Term *term = term_of(parser->arena, TERM_TRY, at, parse_enclosed(parser), NULL);
    do {
        token_require(parser, "catch");
        Term *branch = add_clause(parser, term, TERM_CATCH);
        for (SequenceType **next = &branch->type; !branch->type || token_take(parser, "|");
             next = &(*next)->alternative)
            *next = parse_name_test(parser, KIND_BIT(NODE_ELEMENT));
        term_add(parser->arena, branch, parse_enclosed(parser));
    } while (token_sees(parser, "catch"));
    return term;
}

Term *parse_compound(Parser *parser) {
    size_t at = token_start(parser);
    if (token_sees(parser, "for $") || token_sees(parser, "let $") ||
        token_sees(parser, "for sliding") || token_sees(parser, "for tumbling"))
        return parse_flwor(parser, at);
    if (token_sees(parser, "some $") || token_sees(parser, "every $"))
        return parse_quantifier(parser, at);
    if (token_take(parser, "switch ("))
        return parse_switch(parser, at);
    if (token_take(parser, "typeswitch ("))
        return parse_typeswitch(parser, at);
    if (token_sees(parser, "try {"))
        return parse_try(parser, at);
    if (!token_take(parser, "if ("))
        return NULL;
    Term *term = parse_subject(parser, TERM_IF, at);
    parse_operand_after(parser, "then", term);
    parse_operand_after(parser, "else", term);
    return term;
}
