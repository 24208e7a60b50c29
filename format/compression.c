#include "format/compression.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "format/encoding.h"

typedef union {
    z_stream gzip;
    lzma_stream xz;
    bz_stream bzip2;
    ZSTD_DStream *zstd;
} Stream;

typedef enum { STEP_MORE, STEP_MEMBER_ENDED, STEP_DAMAGED } StepResult;

/* The bytes to read and the room to write. A step lowers both counts by what it used. */
typedef struct {
    const uint8_t *in;
    size_t in_left;
    uint8_t *out;
    size_t out_left;
} Flow;

typedef struct {
    const char *name;
    const char *ending;
    const char *magic;
    bool (*begin)(Stream *stream);
    StepResult (*step)(Stream *stream, Flow *flow);
    void (*end)(Stream *stream);
} Codec;

static bool gzip_begin(Stream *stream) {
    enum { GZIP_WRAPPER = 16 };
    return inflateInit2(&stream->gzip, MAX_WBITS + GZIP_WRAPPER) == Z_OK;
}

static bool zlib_begin(Stream *stream) {
    return inflateInit2(&stream->gzip, MAX_WBITS) == Z_OK;
}

static bool raw_deflate_begin(Stream *stream) {
    return inflateInit2(&stream->gzip, -MAX_WBITS) == Z_OK;
}

static StepResult gzip_step(Stream *stream, Flow *flow) {
    z_stream *gzip = &stream->gzip;
    gzip->next_in = flow->in;
    gzip->avail_in = (uInt)flow->in_left;
    gzip->next_out = flow->out;
    gzip->avail_out = (uInt)flow->out_left;
    int status = inflate(gzip, Z_NO_FLUSH);
    flow->in_left = gzip->avail_in;
    flow->out_left = gzip->avail_out;
    if (status == Z_STREAM_END)
        return STEP_MEMBER_ENDED;
    return status == Z_OK || status == Z_BUF_ERROR ? STEP_MORE : STEP_DAMAGED;
}

static void gzip_end(Stream *stream) {
    inflateEnd(&stream->gzip);
}

static bool xz_begin(Stream *stream) {
    return lzma_stream_decoder(&stream->xz, 2 * GIB, 0) == LZMA_OK;
}

static StepResult xz_step(Stream *stream, Flow *flow) {
    lzma_stream *xz = &stream->xz;
    xz->next_in = flow->in;
    xz->avail_in = flow->in_left;
    xz->next_out = flow->out;
    xz->avail_out = flow->out_left;
    lzma_ret status = lzma_code(xz, LZMA_RUN);
    flow->in_left = xz->avail_in;
    flow->out_left = xz->avail_out;
    if (status == LZMA_STREAM_END)
        return STEP_MEMBER_ENDED;
    return status == LZMA_OK || status == LZMA_BUF_ERROR ? STEP_MORE : STEP_DAMAGED;
}

static void xz_end(Stream *stream) {
    lzma_end(&stream->xz);
}

static bool bzip2_begin(Stream *stream) {
    return BZ2_bzDecompressInit(&stream->bzip2, 0, 0) == BZ_OK;
}

static StepResult bzip2_step(Stream *stream, Flow *flow) {
    bz_stream *bzip2 = &stream->bzip2;
    bzip2->next_in = (char *)(uintptr_t)flow->in;
    bzip2->avail_in = (unsigned)flow->in_left;
    bzip2->next_out = (char *)flow->out;
    bzip2->avail_out = (unsigned)flow->out_left;
    int status = BZ2_bzDecompress(bzip2);
    flow->in_left = bzip2->avail_in;
    flow->out_left = bzip2->avail_out;
    if (status == BZ_STREAM_END)
        return STEP_MEMBER_ENDED;
    return status == BZ_OK ? STEP_MORE : STEP_DAMAGED;
}

static void bzip2_end(Stream *stream) {
    BZ2_bzDecompressEnd(&stream->bzip2);
}

static bool zstd_begin(Stream *stream) {
    enum { LONG_WINDOW_BITS = 31 };
    stream->zstd = ZSTD_createDStream();
    if (stream->zstd)
        ZSTD_DCtx_setParameter(stream->zstd, ZSTD_d_windowLogMax, LONG_WINDOW_BITS);
    return stream->zstd;
}

static StepResult zstd_step(Stream *stream, Flow *flow) {
    ZSTD_inBuffer in = {flow->in, flow->in_left, 0};
    ZSTD_outBuffer out = {flow->out, flow->out_left, 0};
    size_t status = ZSTD_decompressStream(stream->zstd, &out, &in);
    flow->in_left -= in.pos;
    flow->out_left -= out.pos;
    if (ZSTD_isError(status))
        return STEP_DAMAGED;
    return status ? STEP_MORE : STEP_MEMBER_ENDED;
}

static void zstd_end(Stream *stream) {
    ZSTD_freeDStream(stream->zstd);
}

static const Codec CODECS[] = {
    {"gzip", ".gz", "\x1F\x8B", gzip_begin, gzip_step, gzip_end},
    {"xz", ".xz", "\xFD\x37zXZ", xz_begin, xz_step, xz_end},
    {"bzip2", ".bz2", "BZh", bzip2_begin, bzip2_step, bzip2_end},
    {"zstd", ".zst", "\x28\xB5\x2F\xFD", zstd_begin, zstd_step, zstd_end},
    {"zstd", ".zstd", "\x50\x2A\x4D\x18", zstd_begin, zstd_step, zstd_end}, /* as pzstd starts */
};

typedef struct {
    Input *below;
    const Codec *codec;
    Stream stream;
    bool in_member;
    bool ended_one;
    size_t produced;
    UnpackLimit limit;
} Unpacker;

static void end_member(void *resource) {
    Unpacker *unpacker = resource;
    if (unpacker->in_member)
        unpacker->codec->end(&unpacker->stream);
    unpacker->in_member = false;
    unpacker->ended_one = true;
}

/* Zeros after a member are padding. */
static bool begin_member(Task *task, Unpacker *unpacker) {
    Text next;
    while ((next = input_peek(unpacker->below, 1)).length && !next.bytes[0] && unpacker->ended_one)
        input_skip(unpacker->below, 1);
    if (!next.length)
        return false;
    memset(&unpacker->stream, 0, sizeof unpacker->stream);
    unpacker->in_member = unpacker->codec->begin(&unpacker->stream);
    return task_require(task, unpacker->in_member ? unpacker : NULL);
}

static bool fill_plain(void *state, Buffer *out) {
    enum { OUTPUT_PIECE = 64 * 1024 };
    Unpacker *unpacker = state;
    Task *task = out->arena->task;
    if (!unpacker->in_member && !begin_member(task, unpacker))
        return false;
    Text packed = input_peek(unpacker->below, 1);
    Flow flow = {(const uint8_t *)packed.bytes, packed.length,
                 (uint8_t *)buffer_reserve(out, OUTPUT_PIECE), OUTPUT_PIECE};
    StepResult result = unpacker->codec->step(&unpacker->stream, &flow);
    input_skip(unpacker->below, packed.length - flow.in_left);
    out->length += OUTPUT_PIECE - flow.out_left;
    unpacker->produced += OUTPUT_PIECE - flow.out_left;
    if (result == STEP_DAMAGED)
        task_fail(task, ERROR_BAD_DOCUMENT, "the %s archive is damaged", unpacker->codec->name);
    if (result == STEP_MORE && !packed.length && flow.out_left == OUTPUT_PIECE)
        task_fail(task, ERROR_BAD_DOCUMENT,
                  "the %s archive is cut short; fetch or compress it again", unpacker->codec->name);
    if (unpacker->produced > unpacker->limit.bytes)
        task_fail(task, ERROR_TOO_LARGE,
                  "the archive holds more than %zu bytes; raise %s to load it",
                  unpacker->limit.bytes, unpacker->limit.key);
    if (result == STEP_MEMBER_ENDED)
        end_member(unpacker);
    return true;
}

static Input *unpack(Task *task, Input *input, const Codec *codec, UnpackLimit limit) {
    Unpacker *unpacker = ARENA_NEW(&task->arena, Unpacker);
    *unpacker = (Unpacker){.below = input, .codec = codec, .limit = limit};
    task_defer(task, end_member, unpacker);
    return input_create(task, fill_plain, unpacker);
}

Input *compression_open(Task *task, Input *input, UnpackLimit limit) {
    enum { LONGEST_MAGIC = 8 };
    for (size_t i = 0; i < COUNT_OF(CODECS); i++)
        if (text_starts_with(input_peek(input, LONGEST_MAGIC), text_of(CODECS[i].magic)))
            return unpack(task, input, &CODECS[i], limit);
    return input;
}

/* HTTP's "deflate" is zlib's format (RFC 1950), but some clients leave out its two-byte header. */
static Input *open_deflate(Task *task, Input *input, UnpackLimit limit) {
    static const Codec ZLIB = {"deflate", "", "", zlib_begin, gzip_step, gzip_end};
    static const Codec RAW = {"deflate", "", "", raw_deflate_begin, gzip_step, gzip_end};
    Text head = input_peek(input, 2);
    unsigned header = head.length < 2 ? 0 : (uint8_t)head.bytes[0] * 256U + (uint8_t)head.bytes[1];
    return unpack(task, input, (header >> 8) % 16 == Z_DEFLATED && header % 31 == 0 ? &ZLIB : &RAW,
                  limit);
}

/* The codings are listed in the order in which they were applied. gzip and its like are told by the
 * bytes, so a body that a proxy has unpacked without dropping the header is read as it is. Some
 * clients put "UTF-8" in this header by mistake, which is harmless. */
Input *compression_decode(Task *task, Input *input, const char *codings, UnpackLimit limit) {
    enum { MOST_CODINGS = 4 }; /* each takes buffers of its own, and nobody needs more than two */
    TextList names = {0};
    for (Text rest = text_of(codings); rest.length;)
        VECTOR_PUSH(&task->arena, &names, text_trim(text_next_field(&rest, ',')));
    for (size_t i = names.count; i-- > 0;) {
        Text name = names.items[i];
        bool has_magic = text_is_any_case(name, "x-gzip");
        for (size_t j = 0; j < COUNT_OF(CODECS); j++)
            has_magic |= text_is_any_case(name, CODECS[j].name);
        if (has_magic && i < MOST_CODINGS)
            input = compression_open(task, input, limit);
        else if (text_is_any_case(name, "deflate") && i < MOST_CODINGS)
            input = open_deflate(task, input, limit);
        else if (name.length && !text_is_any_case(name, "identity") &&
                 !encoding_is_utf8(text_copy(&task->arena, name).bytes))
            task_fail(task, ERROR_UNSUPPORTED_ENCODING,
                      "the Content-Encoding \"%.100s\" is not supported; send the body as it is, "
                      "or with gzip, deflate or zstd",
                      codings);
    }
    return input;
}

Text compression_strip_ending(Text name) {
    for (size_t i = 0; i < COUNT_OF(CODECS); i++)
        if (text_ends_with_any_case(name, CODECS[i].ending))
            return text_slice(name, 0, name.length - strlen(CODECS[i].ending));
    return name;
}
