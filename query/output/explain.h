/* Writes what `"explain": true` adds to an answer. */
#pragma once

#include "query/execute/executor.h"

/* Adds the member `plan` to an open object. */
void explain_write(const Executor *executor, Json *json);
