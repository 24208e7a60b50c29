/* What the benchmarks that are written in C share. */
#pragma once

#include "engine/engine.h"

/* Opens the store that the one argument names, and runs `body` with the Engine as its context.
 * Returns the exit status. */
int bench_main(int count, char **arguments, TaskBody *body);
