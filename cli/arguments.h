/* A command's arguments, read by a table of options from which its help is written too. */
#pragma once

#include "base/task.h"
#include "base/text.h"

#include <stdio.h>

enum { EXIT_USAGE = 2 };

typedef struct {
    const char *name;
    char letter;       /* or 0 */
    const char *value; /* its name in the help; NULL for a switch */
    const char *help;
} Option;

/* Options that several commands share: those that say where the store is, and how to read files. */
enum { OPTIONS_OF_CLIENTS = 1, OPTIONS_OF_READING = 2 };

typedef struct Invocation Invocation;

typedef struct {
    const char *name;
    const char *operands;
    const char *summary;
    size_t least_operands;
    size_t most_operands;
    const Option *options;                    /* ends with one that has no name */
    unsigned shares;                          /* the further options that it takes */
    int (*run)(const Invocation *invocation); /* gives the exit status, or fails the task */
} CliCommand;

typedef struct {
    const Option *option;
    const char *value;
} Given;

struct Invocation {
    Task *task;
    const CliCommand *command;
    VECTOR(Given) options;
    TextList operands; /* each is also a C string */
};

/* Wrong usage fails the task as ERROR_USAGE. */
Invocation arguments_read(Task *task, const CliCommand *command, int count, char **arguments);

/* The option's last value, "" for a switch, or NULL if it was not given. */
const char *arguments_value(const Invocation *invocation, const char *name);

TextList arguments_values(const Invocation *invocation, const char *name);

double arguments_number(const Invocation *invocation, const char *name, double least,
                        double fallback);

void arguments_write_help(const CliCommand *command, FILE *out);
