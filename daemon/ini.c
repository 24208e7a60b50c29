#include "daemon/ini.h"

#include "base/files.h"
#include "format/encoding.h"

typedef struct {
    Text rest;
    size_t line;
    Text section;
    IniSetter *set;
    void *context;
} IniReading;

/* A line ends in LF, CR LF or CR. */
static Text next_line(Text *rest) {
    size_t length = 0;
    while (length < rest->length && rest->bytes[length] != '\n' && rest->bytes[length] != '\r')
        length++;
    Text line = text_slice(*rest, 0, length);
    *rest = text_from(*rest, length);
    *rest = text_from(*rest, text_starts_with(*rest, TEXT("\r\n")) ? 2 : rest->length > 0);
    return line;
}

/* A comment starts a line or follows a space, so that `a#b` can be a folder's name. */
static Text without_comment(Text text, bool may_start) {
    for (size_t at = 0; at < text.length; at++)
        if ((text.bytes[at] == '#' || text.bytes[at] == ';') &&
            (at ? text_is_space(text.bytes[at - 1]) : may_start))
            return text_trim(text_slice(text, 0, at));
    return text_trim(text);
}

/* A no-break space, as pasted from a web page, would be an invisible part of a name. */
static Text read_bare_value(Task *task, Text written) {
    Text value = without_comment(written, false);
    if (text_starts_with(value, TEXT("\u00a0")) || text_ends_with(value, TEXT("\u00a0")))
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "the value begins or ends with a no-break space; remove it, or quote the value");
    return value;
}

static Text read_value(Task *task, Text written) {
    Text rest = text_trim(written);
    if (text_starts_with(rest, TEXT("“")) || text_starts_with(rest, TEXT("‘")))
        task_fail(task, ERROR_BAD_CONFIGURATION, "write straight quotes around a value, or none");
    if (!rest.length || (rest.bytes[0] != '"' && rest.bytes[0] != '\''))
        return read_bare_value(task, written);
    char quote = rest.bytes[0];
    rest = text_from(rest, 1);
    if (!memchr(rest.bytes, quote, rest.length))
        task_fail(task, ERROR_BAD_CONFIGURATION, "the value's closing %c is missing", quote);
    Text value = text_next_field(&rest, quote);
    if (without_comment(rest, true).length)
        task_fail(task, ERROR_BAD_CONFIGURATION, "only a comment may follow the closing %c", quote);
    return value;
}

static void read_line(Task *task, IniReading *reading, Text line) {
    if (memchr(line.bytes, '\0', line.length))
        task_fail(task, ERROR_BAD_CONFIGURATION, "the line has a NUL byte");
    Text bare = without_comment(line, true);
    if (!bare.length)
        return;
    if (bare.bytes[0] == '[' && bare.bytes[bare.length - 1] == ']') {
        reading->section = text_trim(text_slice(bare, 1, bare.length - 1));
        return;
    }
    size_t sign = 0;
    while (sign < bare.length && bare.bytes[sign] != '=' && bare.bytes[sign] != ':')
        sign++;
    if (sign == bare.length)
        task_fail(task, ERROR_BAD_CONFIGURATION, "expected [section] or key = value");
    Text key = text_trim(text_slice(bare, 0, sign));
    Text name = text_format(&task->arena, "%.*s%s%.*s", TEXT_BRIEF(reading->section),
                            reading->section.length ? "." : "", TEXT_BRIEF(key));
    reading->set(task, reading->context, name, read_value(task, text_from(line, sign + 1)));
}

static void read_lines(Task *task, void *context) {
    IniReading *reading = context;
    reading->rest =
        input_next(encoding_open(task, input_open(task, source_of(reading->rest)), NULL), SIZE_MAX);
    for (; reading->rest.length; reading->line++)
        read_line(task, reading, text_trim(next_line(&reading->rest)));
}

void ini_read(Task *task, const char *path, IniSetter *set, void *context) {
    IniReading reading = {files_read(&task->arena, path), 1, TEXT(""), set, context};
    if (task_try(task, read_lines, &reading))
        return;
    error_prefix(&task->error, "%s:%zu: ", path, reading.line);
    task_raise(task);
}
