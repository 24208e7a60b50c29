#include "format/encoding.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <strings.h>

/* An XML declaration fits the first, any name that iconv knows the second, and a character with
 * its shift sequence the third. */
enum { HEAD_SIZE = 4096, LONGEST_ENCODING_NAME = 60, LONGEST_CHARACTER = 16 };

/* The inner loop has a fixed length, so that the compiler makes vector instructions of it. */
static size_t count_line_feeds(Text text) {
    enum { STRIDE = 64 };
    size_t count = 0;
    size_t at = 0;
    for (; at + STRIDE <= text.length; at += STRIDE) {
        uint8_t here = 0;
        for (size_t i = 0; i < STRIDE; i++)
            here = (uint8_t)(here + (text.bytes[at + i] == '\n'));
        count += here;
    }
    for (; at < text.length; at++)
        count += text.bytes[at] == '\n';
    return count;
}

void place_advance(Place *place, Text text) {
    if (!text.length)
        return;
    const char *end = text.bytes + text.length;
    const char *last = memrchr(text.bytes, '\n', text.length);
    if (last && !place->after_return && !memchr(text.bytes, '\r', text.length)) {
        *place = (Place){place->line + count_line_feeds(text), 1, false};
        text = (Text){last + 1, (size_t)(end - last - 1)};
    }
    for (const char *at = text.bytes; at < end; at++) {
        if (*at == '\r' || *at == '\n')
            *place = (Place){place->line + (*at == '\r' || !place->after_return), 1, false};
        else
            place->column += (*at & 0xC0) != 0x80;
        place->after_return = *at == '\r';
    }
}

/* The encoding that the first bytes tell, or NULL. A mark is taken off the input. */
static const char *encoding_of_start(Input *input) {
    static const struct {
        Text mark;
        const char *zeros; /* which of the first bytes are 0 when the text starts in ASCII */
        const char *name;
    } STARTS[] = {
        {{UTF8_MARK, 3}, NULL, "UTF-8"},           {{"\xFF\xFE\0\0", 4}, "x000", "UTF-32LE"},
        {{"\0\0\xFE\xFF", 4}, "000x", "UTF-32BE"}, {{"\xFF\xFE", 2}, "x0", "UTF-16LE"},
        {{"\xFE\xFF", 2}, "0x", "UTF-16BE"},       {{"\x84\x31\x95\x33", 4}, NULL, "GB18030"},
    };
    Text head = input_peek(input, HEAD_SIZE);
    char zeros[5] = "";
    for (size_t i = 0; i < MIN(head.length, 4); i++)
        zeros[i] = head.bytes[i] ? 'x' : '0';
    for (size_t i = 0; i < COUNT_OF(STARTS); i++) {
        if (!text_starts_with(head, STARTS[i].mark))
            continue;
        input_skip(input, STARTS[i].mark.length);
        return STARTS[i].name;
    }
    for (size_t i = 0; i < COUNT_OF(STARTS); i++)
        if (STARTS[i].zeros && text_starts_with(text_of(zeros), text_of(STARTS[i].zeros)))
            return STARTS[i].name;
    return NULL;
}

/* The start of an EBCDIC document in ASCII: all code pages agree on a declaration's letters. */
static Text from_ebcdic(Arena *arena, Text head) {
    iconv_t converter = iconv_open("UTF-8", "IBM037");
    if (converter == (iconv_t)-1)
        return head;
    char room[HEAD_SIZE];
    char *in = (char *)(uintptr_t)head.bytes;
    char *out = room;
    size_t left = sizeof room;
    iconv(converter, &in, &head.length, &out, &left);
    iconv_close(converter);
    return text_copy(arena, (Text){room, sizeof room - left});
}

static void set_error(Task *task, const char *taken_for) {
    error_set(&task->error, ERROR_BAD_DOCUMENT,
              "these bytes are not %s; name the right encoding, as in %swindows-1252", taken_for,
              task_hint(task, "?encoding=", "--encoding "));
}

void encoding_fail(Task *task, const char *taken_for) {
    set_error(task, taken_for);
    task_raise(task);
}

const char *encoding_declared(Arena *arena, Text head) {
    if (text_starts_with(head, TEXT("\x4C\x6F\xA7\x94")))
        head = from_ebcdic(arena, head);
    head = text_trim(head);
    if (!text_starts_with(head, TEXT("<?xml")) || head.length < 6 || !text_is_space(head.bytes[5]))
        return NULL;
    Text declaration = text_next_field(&head, '>');
    const char *key = memmem(declaration.bytes, declaration.length, "encoding", strlen("encoding"));
    if (!key)
        return NULL;
    Text rest = text_from(declaration, (size_t)(key - declaration.bytes));
    text_next_field(&rest, '=');
    rest = text_trim(rest);
    if (!rest.length || (rest.bytes[0] != '"' && rest.bytes[0] != '\''))
        return NULL;
    Text quoted = text_from(rest, 1);
    return text_copy(arena, text_next_field(&quoted, rest.bytes[0])).bytes;
}

/* The name's letters and digits in upper case, without the "x-" of an unregistered name. */
static const char *squeeze(const char *name, char room[LONGEST_ENCODING_NAME + 1]) {
    size_t length = 0;
    for (name += strncasecmp(name, "x-", 2) == 0 ? 2 : 0; *name && length < LONGEST_ENCODING_NAME;
         name++)
        if (isalnum((unsigned char)*name))
            room[length++] = (char)toupper((unsigned char)*name);
    room[length] = '\0';
    return room;
}

/* Spellings that iconv lacks, and names that in practice stand for a larger character set. */
static const char *alias_of(const char *squeezed) {
    static const char *const ALIASES[][2] = {
        {"GB2312", "GB18030"}, {"GBK", "GB18030"},      {"KSC56011987", "CP949"},
        {"EUCKR", "CP949"},    {"WINDOWS949", "CP949"}, {"SHIFTJIS", "CP932"},
        {"SJIS", "CP932"},     {"WINDOWS31J", "CP932"}, {"MACROMAN", "MACINTOSH"},
        {"ANSI", "CP1252"},    {"ISOLATIN1", "LATIN1"}, {"ISO88598I", "ISO-8859-8"},
        {"USASCII", "UTF-8"},  {"ASCII", "UTF-8"},      {"UTF8", "UTF-8"},
        {"UTF8SIG", "UTF-8"},  {"UTF8BOM", "UTF-8"},    {"CP65001", "UTF-8"},
    };
    for (size_t i = 0; i < COUNT_OF(ALIASES); i++)
        if (strcmp(squeezed, ALIASES[i][0]) == 0)
            return ALIASES[i][1];
    return NULL;
}

bool encoding_is_utf8(const char *name) {
    return text_is(text_of(alias_of(squeeze(name, (char[LONGEST_ENCODING_NAME + 1]){0}))), "UTF-8");
}

bool encoding_contradicts_utf8(Task *task, Input *input) {
    const char *declared = encoding_declared(&task->arena, input_peek(input, HEAD_SIZE));
    if (!declared || encoding_is_utf8(declared))
        return false;
    for (Text piece; (piece = input_peek(input, LONGEST_CHARACTER)).length;) {
        size_t valid = text_valid_length(piece);
        if (!valid)
            return true;
        input_skip(input, valid);
    }
    return false;
}

static bool is_wide(const char *squeezed) {
    static const char *const WIDE[] = {"UTF16", "UTF32", "UCS", "UNICODE", "ISO10646UCS"};
    for (size_t i = 0; i < COUNT_OF(WIDE); i++)
        if (text_starts_with(text_of(squeezed), text_of(WIDE[i])))
            return true;
    return false;
}

typedef struct {
    Input *below;
    const char *name;
    iconv_t converter;
    iconv_t fallback; /* for a character that `converter` lacks; (iconv_t)-1 if there is none */
    Place place;
} Transcoder;

static void close_converters(void *resource) {
    const Transcoder *transcoder = resource;
    iconv_close(transcoder->converter);
    if (transcoder->fallback != (iconv_t)-1)
        iconv_close(transcoder->fallback);
}

/* Converts the one character that `raw` starts with, and returns its length; 0 if it cannot. */
static size_t fall_back(const Transcoder *transcoder, Text raw, Buffer *out) {
    for (size_t length = 1; transcoder->fallback != (iconv_t)-1 && length <= MIN(raw.length, 2);
         length++) {
        char *in = (char *)(uintptr_t)raw.bytes;
        size_t in_left = length;
        size_t room = LONGEST_CHARACTER;
        char *next = buffer_reserve(out, room);
        if (iconv(transcoder->fallback, &in, &in_left, &next, &room) == (size_t)-1)
            continue;
        out->length += LONGEST_CHARACTER - room;
        return length;
    }
    return 0;
}

static bool fill_transcoded(void *state, Buffer *out) {
    Transcoder *transcoder = state;
    Text raw = input_peek(transcoder->below, LONGEST_CHARACTER);
    char *in = (char *)(uintptr_t)raw.bytes;
    size_t in_left = raw.length;
    size_t room = 2 * raw.length + LONGEST_CHARACTER;
    size_t before = out->length;
    char *first = buffer_reserve(out, room);
    char *next = first;
    bool stopped =
        iconv(transcoder->converter, raw.length ? &in : NULL, &in_left, &next, &room) == (size_t)-1;
    bool bad = stopped && (errno == EILSEQ || in_left == raw.length);
    out->length += (size_t)(next - first);
    size_t rescued = bad ? fall_back(transcoder, text_from(raw, raw.length - in_left), out) : 0;
    place_advance(&transcoder->place, text_from(buffer_text(out), before));
    if (bad && !rescued) {
        Task *task = out->arena->task;
        set_error(task, transcoder->name);
        error_locate(&task->error, transcoder->place.line, transcoder->place.column);
        task_raise(task);
    }
    input_skip(transcoder->below, raw.length - in_left + rescued);
    return raw.length > 0;
}

/* Anything after a slash would be an option to iconv, and an empty name the locale's encoding. */
static iconv_t open_converter(Task *task, const char *name, const char *squeezed) {
    Text digits = text_of(squeezed + strcspn(squeezed, "0123456789"));
    bool windows = strncmp(squeezed, "WIN", 3) == 0 || strncmp(squeezed, "MS", 2) == 0;
    const char *spellings[] = {alias_of(squeezed), name, squeezed,
                               windows ? text_format(&task->arena, "CP%s", digits.bytes).bytes
                                       : NULL};
    for (size_t i = 0; i < COUNT_OF(spellings) && *squeezed && !strchr(name, '/'); i++) {
        iconv_t converter = spellings[i] ? iconv_open("UTF-8", spellings[i]) : (iconv_t)-1;
        if (converter != (iconv_t)-1)
            return converter;
    }
    task_fail(task, ERROR_BAD_DOCUMENT,
              "the encoding \"%.60s\" is unknown; name one that `iconv -l` lists with %s", name,
              task_hint(task, "?encoding=", "--encoding"));
}

/* A larger character set lacks a few characters of the one that it stands in for: GB18030 the euro
 * at 0x80, and CP949 the postal mark at 0xA2E8. */
static iconv_t open_fallback(const char *squeezed) {
    static const char *const SMALLER[][2] = {
        {"GB18030", "GBK"}, {"CP949", "EUC-KR"}, {"CP932", "SJIS"}};
    for (size_t i = 0; i < COUNT_OF(SMALLER); i++)
        if (text_is(text_of(alias_of(squeezed)), SMALLER[i][0]))
            return iconv_open("UTF-8", SMALLER[i][1]);
    return (iconv_t)-1;
}

Input *encoding_open(Task *task, Input *input, const char *named) {
    const char *told = encoding_of_start(input);
    const char *name = told ? told : named;
    if (!name)
        name = encoding_declared(&task->arena, input_peek(input, HEAD_SIZE));
    if (!name)
        return input;
    char room[LONGEST_ENCODING_NAME + 1];
    const char *squeezed = squeeze(name, room);
    if (encoding_is_utf8(name) || (!told && !named && is_wide(squeezed)))
        return input;
    Transcoder *transcoder = ARENA_NEW(&task->arena, Transcoder);
    iconv_t converter = open_converter(task, name, squeezed);
    *transcoder = (Transcoder){input, name, converter, open_fallback(squeezed), FIRST_PLACE};
    task_defer(task, close_converters, transcoder);
    return input_create(task, fill_transcoded, transcoder);
}
