/* A request's body, read as its Content-Encoding and the charset of its Content-Type say.
 *
 * Once unpacked, a body must still be within limits.body. A document is the exception: it is read
 * as a stream (see format/document.h), within limits.decompressed. */
#pragma once

#include "daemon/api.h"
#include "format/document.h"

/* How the request says that its body is encoded. */
BodyEncoding body_encoding(const Exchange *exchange);
/* The body without its Content-Encoding. */
Text body_bytes(const Exchange *exchange);
/* The same in UTF-8, for a body that is a request's fields as JSON. */
Text body_text(const Exchange *exchange);
/* The body as a DTD to store: unpacked like a document, and readable without knowing the charset.
 */
Text body_dtd(const Exchange *exchange);
