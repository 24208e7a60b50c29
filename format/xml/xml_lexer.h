/* Cuts XML into tokens without interpreting it, for the work that comes before expat: splitting a
 * file into documents, and mending one.
 *
 * It checks nothing, and its tokens put together are the input again. */
#pragma once

#include "format/encoding.h"

typedef enum {
    XML_TOKEN_NONE, /* the input has ended */
    XML_TOKEN_TEXT, /* a long text comes in pieces, which cut no character or reference */
    XML_TOKEN_START,
    XML_TOKEN_EMPTY,
    XML_TOKEN_END,
    XML_TOKEN_COMMENT,
    XML_TOKEN_CDATA,
    XML_TOKEN_INSTRUCTION,
    XML_TOKEN_DECLARATION, /* <!…>, or <!DOCTYPE up to the [ of its subset; the ]> is text */
    XML_TOKEN_BROKEN,      /* markup that is not closed */
} XmlTokenKind;

typedef struct {
    XmlTokenKind kind;
    Text text; /* valid until the next token */
} XmlToken;

typedef struct {
    Task *task;
    Input *input;
    Text window;
    size_t start; /* of the last token in the window */
    size_t end;
    size_t counted; /* how far `place` has come */
    Place place;
} XmlLexer;

/* `input` is UTF-8, and starts in that line. */
XmlLexer xml_lexer_begin(Task *task, Input *input, uint64_t line);

XmlToken xml_lexer_next(XmlLexer *lexer);

/* The place of a byte of the last token. Calls must go forward. */
Place xml_lexer_place(XmlLexer *lexer, const char *byte);

/* The name in a tag, as written. */
Text xml_tag_name(Text tag);

/* Takes an attribute off `rest`, which is a tag after its name. False if there is none. */
bool xml_next_attribute(Text *rest, Text *name, Text *whole);
