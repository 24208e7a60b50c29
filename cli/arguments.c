#include "cli/arguments.h"

#include "base/number.h"

#include <ctype.h>

static const Option CLIENT_OPTIONS[] = {
    {"collection", 'c', "NAME", "the collection (default: default)"},
    {"url", 0, "URL", "the daemon (default: $TRODDEN_URL, then http://127.0.0.1:7878)"},
    {"data", 0, "DIR", "work on a store that no daemon has open"},
    {"set", 0, "SECTION.KEY=VALUE", "configure a store that is opened without a daemon"},
    {"json", 0, NULL, "print the HTTP answer as it is"},
    {0},
};

static const Option READING_OPTIONS[] = {
    {"input", 0, "xml|json|jsonl", "the files' format, where the bytes and the name do not tell"},
    {"encoding", 0, "NAME", "the encoding of files that do not declare theirs"},
    {"include", 0, "GLOB", "take these files from folders and archives too"},
    {"records", 0, "NAME", "make a document of each outermost element of this name"},
    {"key", 0, "XPATH", "name each document by this value, from its root element"},
    {"lenient", 0, NULL, "mend what exports are known for, and count it"},
    {0},
};

static const Option HELP_OPTIONS[] = {{"help", 'h', NULL, "show this"}, {0}};

/* The option at that position among all of the command's, or NULL past the last. */
static const Option *option_at(const CliCommand *command, size_t position) {
    const Option *tables[] = {
        command->options, command->shares & OPTIONS_OF_READING ? READING_OPTIONS : NULL,
        command->shares & OPTIONS_OF_CLIENTS ? CLIENT_OPTIONS : NULL, HELP_OPTIONS};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const Option *option = tables[i]; option && option->name; option++)
            if (!position--)
                return option;
    return NULL;
}

static const Option *find_option(const Invocation *invocation, Text name, bool by_letter) {
    const Option *nearest = NULL;
    const Option *option;
    for (size_t i = 0; (option = option_at(invocation->command, i)); i++) {
        if (by_letter ? option->letter == name.bytes[0] : text_is(name, option->name))
            return option;
        if (!by_letter && text_distance(name, text_of(option->name), 2) <= 2)
            nearest = option;
    }
    if (nearest)
        task_fail(invocation->task, ERROR_USAGE, "unknown option --%.*s; did you mean --%s?",
                  TEXT_BRIEF(name), nearest->name);
    task_fail(invocation->task, ERROR_USAGE, "unknown option %s%.*s", by_letter ? "-" : "--",
              TEXT_BRIEF(name));
}

/* Returns how many further arguments it took. */
static int read_option(Invocation *invocation, const char *argument, const char *next) {
    bool by_letter = argument[1] != '-';
    Text name =
        by_letter ? (Text){argument + 1, 1} : (Text){argument + 2, strcspn(argument + 2, "=")};
    const char *attached = name.bytes[name.length] ? name.bytes + name.length + !by_letter : NULL;
    Given given = {find_option(invocation, name, by_letter), attached ? attached : next};
    if (!given.option->value && attached)
        task_fail(invocation->task, ERROR_USAGE, "--%s takes no value", given.option->name);
    if (!given.option->value)
        given.value = "";
    if (!given.value)
        task_fail(invocation->task, ERROR_USAGE, "--%s needs %s", given.option->name,
                  given.option->value);
    VECTOR_PUSH(&invocation->task->arena, &invocation->options, given);
    return given.option->value && !attached;
}

Invocation arguments_read(Task *task, const CliCommand *command, int count, char **arguments) {
    Invocation invocation = {.task = task, .command = command};
    bool options_ended = false;
    for (int i = 0; i < count; i++) {
        const char *argument = arguments[i];
        bool is_option = !options_ended && argument[0] == '-' &&
                         (argument[1] == '-' || isalpha((unsigned char)argument[1]));
        if (!is_option)
            VECTOR_PUSH(&task->arena, &invocation.operands, text_of(argument));
        else if (strcmp(argument, "--") == 0)
            options_ended = true;
        else
            i += read_option(&invocation, argument, i + 1 < count ? arguments[i + 1] : NULL);
    }
    if (arguments_value(&invocation, "help"))
        return invocation;
    if (invocation.operands.count < command->least_operands)
        task_fail(task, ERROR_USAGE, "%s needs %s", command->name, command->operands);
    if (invocation.operands.count > command->most_operands)
        task_fail(task, ERROR_USAGE, "%s does not take \"%.100s\"", command->name,
                  invocation.operands.items[command->most_operands].bytes);
    return invocation;
}

const char *arguments_value(const Invocation *invocation, const char *name) {
    TextList values = arguments_values(invocation, name);
    return values.count ? values.items[values.count - 1].bytes : NULL;
}

TextList arguments_values(const Invocation *invocation, const char *name) {
    TextList values = {0};
    for (size_t i = 0; i < invocation->options.count; i++)
        if (strcmp(invocation->options.items[i].option->name, name) == 0)
            VECTOR_PUSH(&invocation->task->arena, &values,
                        text_of(invocation->options.items[i].value));
    return values;
}

double arguments_number(const Invocation *invocation, const char *name, double least,
                        double fallback) {
    const char *value = arguments_value(invocation, name);
    double number = value ? number_parse(text_of(value)) : fallback;
    if (value && !(number >= least && number < 1e15))
        task_fail(invocation->task, ERROR_USAGE,
                  "--%s needs a number of at least %g, not \"%.100s\"", name, least, value);
    return number;
}

void arguments_write_help(const CliCommand *command, FILE *out) {
    enum { HELP_COLUMN = 32 };
    fprintf(out, "Usage: trodden %s [OPTION]...%s%s\n\n%s.\n\nOptions:\n", command->name,
            *command->operands ? " " : "", command->operands, command->summary);
    const Option *option;
    for (size_t i = 0; (option = option_at(command, i)); i++) {
        int width =
            option->letter ? fprintf(out, "  -%c, ", option->letter) : fprintf(out, "      ");
        width += fprintf(out, "--%s %s", option->name, option->value ? option->value : "");
        fprintf(out, "%*s %s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 0, "", option->help);
    }
}
