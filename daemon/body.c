#include "daemon/body.h"

#include "format/compression.h"
#include "format/encoding.h"

#include <strings.h>

/* `file --mime` gives the last two for what it cannot tell, and scripts pass them on. */
static const char *charset_of(const Exchange *exchange) {
    const char *charset =
        headers_parameter(&exchange->task->arena, api_header(exchange, "Content-Type"), "charset");
    return charset && strcasecmp(charset, "binary") != 0 && strcasecmp(charset, "unknown-8bit") != 0
               ? charset
               : NULL;
}

BodyEncoding body_encoding(const Exchange *exchange) {
    return (BodyEncoding){api_header(exchange, "Content-Encoding"), charset_of(exchange)};
}

static UnpackLimit limit_of(const Exchange *exchange) {
    return (UnpackLimit){atomic_load(&exchange->api->body_limit), "limits.body"};
}

Text body_bytes(const Exchange *exchange) {
    const char *codings = api_header(exchange, "Content-Encoding");
    if (!codings)
        return exchange->body.bytes;
    Input *packed = input_open(exchange->task, exchange->body);
    return input_next(compression_decode(exchange->task, packed, codings, limit_of(exchange)),
                      SIZE_MAX);
}

Text body_text(const Exchange *exchange) {
    Task *task = exchange->task;
    Text bytes = body_bytes(exchange);
    const char *charset = charset_of(exchange);
    if (!charset || encoding_is_utf8(charset))
        return bytes;
    return input_next(encoding_open(task, input_open(task, source_of(bytes)), charset), SIZE_MAX);
}

/* A byte-order mark overrides whatever encoding the DTD declares when it is read again. */
Text body_dtd(const Exchange *exchange) {
    Task *task = exchange->task;
    DocumentInput dtd = {.source = exchange->body,
                         .sent_as = body_encoding(exchange),
                         .unpack_limit = limit_of(exchange)};
    if (!dtd.sent_as.charset)
        return input_next(document_open_bytes(task, &dtd), SIZE_MAX);
    Buffer marked = buffer_in(&task->arena);
    buffer_add(&marked, TEXT(UTF8_MARK));
    buffer_add(&marked, input_next(document_open_text(task, &dtd), SIZE_MAX));
    return buffer_text(&marked);
}
