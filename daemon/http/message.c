#include "daemon/http/message.h"

#include <ctype.h>
#include <strings.h>
#include <sys/param.h>

/* No length is larger, so that sums of lengths cannot overflow. */
#define LARGEST_LENGTH (SIZE_MAX / 32)

static _Noreturn void refuse(Task *task, const char *cause) {
    task_fail(task, ERROR_BAD_REQUEST, "the request is not valid HTTP: %s", cause);
}

size_t message_head_length(Text input, size_t searched) {
    const char *end = input.bytes + input.length;
    const char *at = input.bytes + searched - MIN(searched, strlen("\n\r"));
    while ((at = memchr(at, '\n', (size_t)(end - at)))) {
        at++;
        const char *next = at + (at < end && *at == '\r');
        if (next < end && *next == '\n')
            return (size_t)(next + 1 - input.bytes);
    }
    return 0;
}

/* A line ends in CR LF, or in LF alone. */
static Text next_line(Text *rest) {
    Text line = text_next_field(rest, '\n');
    line.length -= text_ends_with(line, TEXT("\r"));
    return line;
}

/* Makes a C string of a part of our own copy of the head, by overwriting the byte after it. */
static const char *terminate(Text part) {
    ((char *)(uintptr_t)part.bytes)[part.length] = '\0';
    return part.bytes;
}

static bool is_token(Text text) {
    for (size_t i = 0; i < text.length; i++)
        if (!isalnum((unsigned char)text.bytes[i]) && !strchr("-!#$%&'*+.^_`|~", text.bytes[i]))
            return false;
    return text.length > 0;
}

/* A client that takes us for a proxy sends a whole URL. */
static void read_target(Arena *arena, Text target, RequestHead *head) {
    head->target = terminate(target);
    if (strncasecmp(target.bytes, "http://", strlen("http://")) != 0 &&
        strncasecmp(target.bytes, "https://", strlen("https://")) != 0)
        return;
    const char *authority = strchr(target.bytes, '/') + strlen("//");
    const char *path = authority + strcspn(authority, "/?");
    head->authority = text_copy(arena, (Text){authority, (size_t)(path - authority)}).bytes;
    head->target = *path == '/' ? path : text_format(arena, "/%s", path).bytes;
}

/* The version follows the last space, since careless clients leave spaces in a query string. */
static void read_request_line(Arena *arena, Text line, RequestHead *head) {
    Text method = text_next_field(&line, ' ');
    const char *space = memrchr(line.bytes, ' ', line.length);
    if (!is_token(method) || !space)
        refuse(arena->task, "its first line must be a method, a target and a version");
    Text target = text_trim(text_slice(line, 0, (size_t)(space - line.bytes)));
    Text version = text_from(line, (size_t)(space - line.bytes) + 1);
    if (version.length != strlen("HTTP/1.1") || !text_starts_with(version, TEXT("HTTP/1.")) ||
        !text_is_digit(version.bytes[version.length - 1]))
        refuse(arena->task, "its version must be HTTP/1.1 or HTTP/1.0");
    head->is_1_0 = text_is(version, "HTTP/1.0");
    head->method = terminate(method);
    read_target(arena, target, head);
}

static void read_header(Arena *arena, Text line, RequestHead *head) {
    bool has_colon = memchr(line.bytes, ':', line.length);
    Text name = text_next_field(&line, ':');
    if (!has_colon || !is_token(name))
        refuse(arena->task, "a header must be a name, a colon and a value");
    VECTOR_PUSH(arena, &head->headers, (Header){terminate(name), terminate(text_trim(line))});
}

/* Whether a list with commas has the word, in any letter case. `list` may be NULL. */
static bool list_has(const char *list, const char *word) {
    for (Text rest = text_of(list); rest.length;)
        if (text_is_any_case(text_trim(text_next_field(&rest, ',')), word))
            return true;
    return false;
}

static size_t digit_value(char digit) {
    return (size_t)(text_is_digit(digit) ? digit - '0' : tolower(digit) - 'a' + 10);
}

/* Takes a number in base 10 or 16 off `rest`. False if it does not start with a digit. */
static bool take_length(Text *rest, size_t base, size_t *length) {
    size_t digits = 0;
    for (*length = 0; digits < rest->length && isxdigit((unsigned char)rest->bytes[digits]) &&
                      digit_value(rest->bytes[digits]) < base;
         digits++)
        *length = MIN(*length * base + digit_value(rest->bytes[digits]), LARGEST_LENGTH);
    *rest = text_from(*rest, digits);
    return digits > 0;
}

/* Whatever a proxy in front could read another way is refused, lest a request hide in a body. */
static void read_framing(Arena *arena, RequestHead *head) {
    const char *coding = headers_get(arena, &head->headers, "Transfer-Encoding");
    const char *lengths = headers_get(arena, &head->headers, "Content-Length");
    if (coding && (lengths || head->is_1_0 || strcasecmp(coding, "chunked") != 0))
        refuse(arena->task,
               "Transfer-Encoding must be chunked, over HTTP/1.1 and without Content-Length");
    head->chunked = coding != NULL;
    Text rest = text_of(lengths);
    for (bool first = true; lengths && (first || rest.length); first = false) {
        Text digits = text_trim(text_next_field(&rest, ','));
        size_t length;
        if (!take_length(&digits, 10, &length) || digits.length ||
            (!first && length != head->length))
            refuse(arena->task, "Content-Length must be one whole number");
        head->length = length;
    }
}

/* Replaces the line break before an indented line, which continues a header, with spaces. */
static void unfold(Task *task, char *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) {
        if ((unsigned char)bytes[i] > '\r')
            continue;
        if (!bytes[i] || (bytes[i] == '\r' && bytes[i + 1] != '\n'))
            refuse(task, "its head holds a NUL or a stray carriage return");
        if (bytes[i] != '\n' || (bytes[i + 1] != ' ' && bytes[i + 1] != '\t'))
            continue;
        bytes[i] = ' ';
        if (i && bytes[i - 1] == '\r')
            bytes[i - 1] = ' ';
    }
}

RequestHead message_parse_head(Arena *arena, Text text) {
    Text rest = text_copy(arena, text);
    unfold(arena->task, (char *)(uintptr_t)rest.bytes, rest.length);
    RequestHead head = {0};
    read_request_line(arena, next_line(&rest), &head);
    for (Text line; (line = next_line(&rest)).length;)
        read_header(arena, line, &head);
    read_framing(arena, &head);
    const char *options = headers_get(arena, &head.headers, "Connection");
    head.keeps_alive =
        !list_has(options, "close") && (!head.is_1_0 || list_has(options, "keep-alive"));
    head.expects_continue =
        !head.is_1_0 && list_has(headers_get(arena, &head.headers, "Expect"), "100-continue");
    return head;
}

BodyDecoder message_begin_body(const RequestHead *head) {
    if (head->chunked)
        return (BodyDecoder){BODY_SIZE_LINE, true, 0};
    return (BodyDecoder){head->length ? BODY_DATA : BODY_COMPLETE, false, head->length};
}

/* Chunk extensions and trailers mean nothing to us, and are skipped. */
static void read_framing_line(Task *task, BodyDecoder *decoder, Text line) {
    if (decoder->state == BODY_TRAILER) {
        decoder->state = line.length ? BODY_TRAILER : BODY_COMPLETE;
    } else if (decoder->state == BODY_DATA_END) {
        if (line.length)
            refuse(task, "a chunk is longer than its size says");
        decoder->state = BODY_SIZE_LINE;
    } else {
        if (!take_length(&line, 16, &decoder->left) ||
            (text_trim(line).length && text_trim(line).bytes[0] != ';'))
            refuse(task, "a chunk must start with its size in hexadecimal");
        decoder->state = decoder->left ? BODY_DATA : BODY_TRAILER;
    }
}

Text message_next_piece(Task *task, BodyDecoder *decoder, Text *input) {
    while (decoder->state != BODY_DATA && decoder->state != BODY_COMPLETE) {
        if (memchr(input->bytes, '\n', MIN(input->length, MESSAGE_LONGEST_LINE)))
            read_framing_line(task, decoder, next_line(input));
        else if (input->length >= MESSAGE_LONGEST_LINE)
            refuse(task, "a chunk's size line or a trailer is too long");
        else
            return TEXT("");
    }
    Text piece = text_slice(*input, 0, MIN(input->length, decoder->left));
    *input = text_from(*input, piece.length);
    decoder->left -= piece.length;
    if (decoder->state == BODY_DATA && !decoder->left)
        decoder->state = decoder->chunked ? BODY_DATA_END : BODY_COMPLETE;
    return piece;
}
