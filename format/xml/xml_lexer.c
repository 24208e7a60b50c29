#include "format/xml/xml_lexer.h"

#include <sys/param.h>

/* expat takes no longer token either. */
#define LONGEST_TOKEN GIB

/* More than any reference that is meant as one, such as &CounterClockwiseContourIntegral;. */
enum { LONGEST_REFERENCE = 1024 };

XmlLexer xml_lexer_begin(Task *task, Input *input, uint64_t line) {
    return (XmlLexer){.task = task, .input = input, .window = TEXT(""), .place = {line, 1, false}};
}

Place xml_lexer_place(XmlLexer *lexer, const char *byte) {
    size_t offset = MAX((size_t)(byte - lexer->window.bytes), lexer->counted);
    place_advance(&lexer->place, text_slice(lexer->window, lexer->counted, offset));
    lexer->counted = offset;
    return lexer->place;
}

/* Doubles what is at hand of the token. False if the input has no more. */
static bool read_more(XmlLexer *lexer) {
    size_t held = lexer->window.length - lexer->start;
    if (held > LONGEST_TOKEN)
        task_fail(lexer->task, ERROR_TOO_LARGE,
                  "a tag, comment or CDATA section is over 1 GiB long");
    xml_lexer_place(lexer, lexer->window.bytes + lexer->start);
    input_skip(lexer->input, lexer->start);
    lexer->window = input_peek(lexer->input, 2 * held + 1);
    lexer->start = lexer->end = lexer->counted = 0;
    return lexer->window.length > held;
}

/* Each of these gives the token that `rest` starts with, or none if it needs more bytes. */

static XmlToken scan_text(Text rest) {
    /* Most texts are one line end between two tags, which is not worth a call. */
    if (rest.bytes[1] == '<')
        return (XmlToken){XML_TOKEN_TEXT, {rest.bytes, 1}};
    const char *markup = memchr(rest.bytes, '<', rest.length);
    if (markup)
        return (XmlToken){XML_TOKEN_TEXT, {rest.bytes, (size_t)(markup - rest.bytes)}};
    if (rest.length < 4 * (size_t)LONGEST_REFERENCE)
        return (XmlToken){0};
    size_t length = rest.length - LONGEST_REFERENCE;
    for (size_t stop = length - LONGEST_REFERENCE; length > stop; length--)
        if (text_is_space(rest.bytes[length]) ||
            (rest.bytes[length] == '&' && rest.bytes[length - 1] != ';'))
            return (XmlToken){XML_TOKEN_TEXT, {rest.bytes, length}};
    const char *reference = memchr(rest.bytes + length, '&', LONGEST_REFERENCE);
    length = reference ? (size_t)(reference - rest.bytes) : length + LONGEST_REFERENCE;
    for (size_t stop = length - 3; length > stop && (rest.bytes[length] & 0xC0) == 0x80;)
        length--;
    return (XmlToken){XML_TOKEN_TEXT, {rest.bytes, length}};
}

static XmlToken scan_until(Text rest, XmlTokenKind kind, Text opening, Text closing) {
    const char *found = memmem(rest.bytes + opening.length, rest.length - opening.length,
                               closing.bytes, closing.length);
    return found ? (XmlToken){kind, {rest.bytes, (size_t)(found - rest.bytes) + closing.length}}
                 : (XmlToken){0};
}

/* A tag has no <, so one whose quotes do not close ends at the next. */
static XmlToken scan_tag(Text rest) {
    char quote = '\0';
    for (size_t i = 1; i < rest.length; i++) {
        char byte = rest.bytes[i];
        if ((uint8_t)byte > '>')
            continue;
        if (byte == '<')
            return (XmlToken){XML_TOKEN_BROKEN, {rest.bytes, i}};
        if (byte == '>' && !quote) {
            XmlTokenKind kind = rest.bytes[i - 1] == '/' ? XML_TOKEN_EMPTY : XML_TOKEN_START;
            return (XmlToken){rest.bytes[1] == '/' ? XML_TOKEN_END : kind, {rest.bytes, i + 1}};
        }
        if (quote ? byte == quote : byte == '"' || byte == '\'')
            quote = (char)(quote ? '\0' : byte);
    }
    return (XmlToken){0};
}

static XmlToken scan_declaration(Text rest) {
    char quote = '\0';
    for (size_t i = 2; i < rest.length; i++) {
        char byte = rest.bytes[i];
        if (!quote && (byte == '>' || byte == '['))
            return (XmlToken){XML_TOKEN_DECLARATION, {rest.bytes, i + 1}};
        if (quote ? byte == quote : byte == '"' || byte == '\'')
            quote = (char)(quote ? '\0' : byte);
    }
    return (XmlToken){0};
}

static XmlToken scan(Text rest) {
    if (rest.length < 2)
        return (XmlToken){0};
    if (rest.bytes[0] != '<')
        return scan_text(rest);
    if (rest.bytes[1] == '?')
        return scan_until(rest, XML_TOKEN_INSTRUCTION, TEXT("<?"), TEXT("?>"));
    if (rest.bytes[1] != '!')
        return scan_tag(rest);
    if (text_starts_with(rest, TEXT("<!--")))
        return scan_until(rest, XML_TOKEN_COMMENT, TEXT("<!--"), TEXT("-->"));
    if (text_starts_with(rest, TEXT("<![CDATA[")))
        return scan_until(rest, XML_TOKEN_CDATA, TEXT("<![CDATA["), TEXT("]]>"));
    return text_starts_with(TEXT("<![CDATA["), rest) ? (XmlToken){0} : scan_declaration(rest);
}

XmlToken xml_lexer_next(XmlLexer *lexer) {
    lexer->start = lexer->end;
    XmlToken token;
    while (!(token = scan(text_from(lexer->window, lexer->start))).kind) {
        if (read_more(lexer))
            continue;
        token.text = lexer->window;
        if (token.text.length)
            token.kind = token.text.bytes[0] == '<' ? XML_TOKEN_BROKEN : XML_TOKEN_TEXT;
        break;
    }
    lexer->end = lexer->start + token.text.length;
    return token;
}

Text xml_tag_name(Text tag) {
    size_t first = tag.bytes[1] == '/' ? 2 : 1;
    size_t end = first;
    while (end < tag.length && !text_is_space(tag.bytes[end]) && tag.bytes[end] != '/' &&
           tag.bytes[end] != '>')
        end++;
    return text_slice(tag, first, end);
}

bool xml_next_attribute(Text *rest, Text *name, Text *whole) {
    Text from = text_trim(*rest);
    Text value = from;
    *name = text_trim(text_next_field(&value, '='));
    value = text_trim(value);
    const char *close =
        value.length > 1 ? memchr(value.bytes + 1, value.bytes[0], value.length - 1) : NULL;
    if (!close)
        return false;
    *whole = text_slice(from, 0, (size_t)(close - from.bytes) + 1);
    *rest = text_from(from, whole->length);
    return true;
}
