/* Reads a file of `[section]` and `key = value` lines. docs/operation.md has the syntax. */
#pragma once

#include "base/task.h"
#include "base/text.h"

/* Takes `section.key` and its value, or fails the task. */
typedef void IniSetter(Task *task, void *context, Text name, Text value);

/* A fault fails the task, with the file and the line in front of its message. */
void ini_read(Task *task, const char *path, IniSetter *set, void *context);
