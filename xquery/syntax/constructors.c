/* Parses the constructors of nodes, direct and computed, and of strings. */
#include "base/xml_characters.h"
#include "xquery/syntax/grammar.h"
#include "xquery/types/spelling.h"

static Term *new_constructor(Parser *parser, NodeKind kind, size_t at) {
    Term *term = term_new(parser->arena, TERM_CONSTRUCT, at);
    term->detail = (int)kind;
    return term;
}

static void add_text(Parser *parser, Term *term, Text text) {
    if (text.length)
        term_add(parser->arena, term,
                 term_literal(parser->arena, parser->scanner.at, sequence_of_string(text)));
}

/* Adds the text that was gathered, and starts anew. */
static void end_text(Parser *parser, Term *term, Buffer *text) {
    add_text(parser, term, buffer_text(text));
    *text = buffer_in(parser->arena);
}

/* Takes what attribute values and element content share: a reference, a doubled brace or any one
 * byte. Returns false before an enclosed expression. */
static bool take_character(Parser *parser, Buffer *text) {
    Scanner *scanner = &parser->scanner;
    char byte = scanner_peek(scanner, 0);
    bool is_brace = byte == '{' || byte == '}';
    if (is_brace && scanner_peek(scanner, 1) != byte) {
        if (byte == '}')
            scanner_fail(scanner, scanner->at, "this } closes nothing; write it as }}");
        return false;
    }
    if (byte == '&') {
        token_reference(parser, text);
        return true;
    }
    buffer_add_byte(text, byte);
    scanner->at += is_brace ? 2 : 1;
    return true;
}

/* Its `detail` is true if it has an enclosed expression. */
static Term *parse_attribute_value(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    char quote = scanner_peek(scanner, 0);
    if (quote != '"' && quote != '\'')
        scanner_fail_expecting(scanner, "the attribute's value, in quotes");
    Term *value = term_new(parser->arena, TERM_TEMPLATE, scanner->at++);
    Buffer text = buffer_in(parser->arena);
    for (char byte;
         (byte = scanner_peek(scanner, 0)) != quote || scanner_peek(scanner, 1) == quote;) {
        if (!byte || byte == '<')
            scanner_fail_expecting(scanner, "the quote that ends the attribute's value");
        if (byte == quote || text_is_space(byte)) {
            buffer_add_byte(&text, (char)(byte == quote ? quote : ' '));
            scanner->at += byte == quote ? 2 : 1;
        } else if (!take_character(parser, &text)) {
            end_text(parser, value, &text);
            term_add(parser->arena, value, parse_enclosed(parser));
            value->detail = true;
        }
    }
    scanner->at++;
    end_text(parser, value, &text);
    return value;
}

static void declare_namespace(Parser *parser, Term *element, Text prefix, const Term *value) {
    if (value->detail)
        PARSER_FAIL(parser, value->at, "XQST0022",
                    "a namespace's URI cannot be computed here; use namespace p {uri}");
    Text uri = value->operands.count
                   ? text_collapse(parser->arena, item_text(term_operand(value, 0)->literal.one))
                   : TEXT("");
    if (text_is(prefix, "xmlns") || text_is(uri, XMLNS_NAMESPACE) ||
        text_is(prefix, "xml") != text_is(uri, XML_NAMESPACE))
        PARSER_FAIL(parser, value->at, "XQST0070",
                    "the prefixes xml and xmlns, and their namespaces, are fixed");
    if (binding_find(element->declared, prefix))
        PARSER_FAIL(parser, value->at, "XQST0071", "the element declares the prefix \"%.*s\" twice",
                    TEXT_BRIEF(prefix));
    if (prefix.length && !uri.length)
        PARSER_FAIL(parser, value->at, "XQST0085", "the prefix %.*s needs a namespace",
                    TEXT_BRIEF(prefix));
    element->declared = binding_add(parser->arena, element->declared, prefix, uri);
}

static void parse_attributes(Parser *parser, Term *element) {
    Scanner *scanner = &parser->scanner;
    for (size_t count = 0; text_is_space(scanner_peek(scanner, 0)); count++) {
        task_tick(parser->run->task, count);
        scanner_skip_space(scanner);
        Term *attribute = new_constructor(parser, NODE_ATTRIBUTE, scanner->at);
        QName name = attribute->name = token_adjacent_qname(parser);
        if (!name.local.length)
            return;
        scanner_require(scanner, "=", "\"=\"");
        scanner_skip_space(scanner);
        Term *value = parse_attribute_value(parser);
        attribute->is_direct = true;
        term_add(parser->arena, attribute, value);
        if (text_is(name.prefix.length ? name.prefix : name.local, "xmlns"))
            declare_namespace(parser, element, name.prefix.length ? name.local : TEXT(""), value);
        else
            term_add(parser->arena, element, attribute);
    }
}

static Term *parse_direct(Parser *parser);

/* Up to and including the `</`. Space that stands alone between tags and braces is dropped. */
static void parse_content(Parser *parser, Term *element) {
    Scanner *scanner = &parser->scanner;
    Buffer text = buffer_in(parser->arena);
    for (bool keeps = parser->preserves_space;;) {
        char byte = scanner_peek(scanner, 0);
        if (!byte)
            scanner_fail(scanner, element->at, "the element %.*s has no end tag",
                         TEXT_BRIEF(element->name.local));
        if (scanner_take_adjacent(scanner, "<![CDATA[")) {
            buffer_add(&text, token_until(parser, "]]>"));
            keeps = true;
        } else if (byte != '<' && take_character(parser, &text)) {
            keeps |= !text_is_space(byte);
        } else {
            text.length = keeps ? text.length : 0;
            end_text(parser, element, &text);
            keeps = parser->preserves_space;
            if (scanner_take_adjacent(scanner, "</"))
                return;
            term_add(parser->arena, element,
                     byte == '<' ? parse_direct(parser)
                                 : term_of(parser->arena, TERM_SEQUENCE, scanner->at,
                                           parse_enclosed(parser), NULL));
        }
    }
}

static Term *parse_element(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    Term *element = new_constructor(parser, NODE_ELEMENT, scanner->at++);
    element->is_direct = true;
    element->name = token_adjacent_qname(parser);
    if (!element->name.local.length)
        scanner_fail_expecting(scanner, "an element's name after the <");
    parse_attributes(parser, element);
    if (scanner_take_adjacent(scanner, "/>"))
        return element;
    if (!scanner_take_adjacent(scanner, ">"))
        scanner_fail_expecting(scanner, "an attribute, \">\" or \"/>\"");
    parse_content(parser, element);
    size_t at = scanner->at;
    QName end = token_adjacent_qname(parser);
    if (!end.local.length)
        scanner_fail_expecting(scanner, "the element's name");
    if (!text_equal(end.local, element->name.local) ||
        !text_equal(end.prefix, element->name.prefix))
        PARSER_FAIL(parser, at, "XQST0118", "the end tag %.*s does not match the start tag %.*s",
                    TEXT_BRIEF(qname_text(parser->arena, &end)),
                    TEXT_BRIEF(qname_text(parser->arena, &element->name)));
    scanner_require(scanner, ">", "\">\"");
    return element;
}

static Term *parse_direct(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    size_t at = scanner->at;
    Term *term;
    scanner_enter(scanner);
    if (scanner_take_adjacent(scanner, "<!--")) {
        term = new_constructor(parser, NODE_COMMENT, at);
        add_text(parser, term, token_until(parser, "--"));
        if (!scanner_take_adjacent(scanner, ">"))
            scanner_fail(scanner, at, "a comment cannot have -- within it");
    } else if (scanner_take_adjacent(scanner, "<?")) {
        term = new_constructor(parser, NODE_INSTRUCTION, at);
        term->name = (QName){TEXT(""), TEXT(""), token_adjacent_ncname(parser)};
        Text content = token_until(parser, "?>");
        if (!term->name.local.length || text_is_any_case(term->name.local, "xml") ||
            (content.length && !text_is_space(content.bytes[0])))
            scanner_fail(scanner, at, "an instruction needs a name other than xml, and a space");
        add_text(parser, term, content);
    } else {
        term = parse_element(parser);
    }
    scanner_leave(scanner);
    return term;
}

/* What follows ``[. */
static Term *parse_string_constructor(Parser *parser, size_t at) {
    Scanner *scanner = &parser->scanner;
    Term *term = term_new(parser->arena, TERM_TEMPLATE, at);
    Buffer text = buffer_in(parser->arena);
    while (!scanner_take_adjacent(scanner, "]``")) {
        if (!scanner_peek(scanner, 0))
            scanner_fail(scanner, at, "this string does not end; close it with ]``");
        if (scanner_peek(scanner, 0) != '`' || scanner_peek(scanner, 1) != '{') {
            buffer_add_byte(&text, scanner->text.bytes[scanner->at++]);
            continue;
        }
        scanner->at++;
        end_text(parser, term, &text);
        term_add(parser->arena, term, parse_enclosed(parser));
        if (!scanner_take_adjacent(scanner, "`"))
            scanner_fail_expecting(scanner, "a ` after the }");
    }
    end_text(parser, term, &text);
    return term;
}

/* What follows a word such as `element`. NULL if that word turns out to be a step. */
static Term *parse_computed(Parser *parser, NodeKind kind, size_t at) {
    bool has_name = kind != NODE_DOCUMENT && kind != NODE_TEXT && kind != NODE_COMMENT;
    QName name = has_name ? token_optional_name(parser) : (QName){0};
    if (token_peek(parser) != '{')
        return NULL;
    Term *term = new_constructor(parser, kind, at);
    if (kind > NODE_ATTRIBUTE && (name.prefix.length || name.uri.bytes))
        scanner_fail(&parser->scanner, at, "this kind of node has a name without a prefix");
    term->name = name;
    term->is_computed = has_name && !name.local.length;
    if (term->is_computed && kind != NODE_NAMESPACE && token_sees(parser, "{ }"))
        token_fail_expecting(parser, "the node's name, in braces that are not empty");
    if (term->is_computed)
        term_add(parser->arena, term, parse_enclosed(parser));
    term_add(parser->arena, term, parse_enclosed(parser));
    return term;
}

Term *parse_constructor(Parser *parser) {
    static const char *const WORDS[NODE_KINDS] = {"document", "element", "attribute",
                                                  "text",     "comment", "processing-instruction",
                                                  "namespace"};
    size_t at = token_start(parser);
    if (token_peek(parser) == '<')
        return parse_direct(parser);
    if (token_take(parser, "``["))
        return parse_string_constructor(parser, at);
    NodeKind kind = 0;
    while (kind < NODE_KINDS && !token_take(parser, WORDS[kind]))
        kind++;
    Term *term = kind < NODE_KINDS ? parse_computed(parser, kind, at) : NULL;
    if (!term)
        parser->scanner.at = at;
    return term;
}
