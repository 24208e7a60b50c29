#include "bench/program.h"

#include "base/memory.h"
#include "daemon/config.h"

#include <stdio.h>
#include <stdlib.h>

int bench_main(int count, char **arguments, TaskBody *body) {
    memory_configure();
    Config config;
    Error error = {.message = "give the folder of a store"};
    Engine *engine = count == 2 && config_load(&(ConfigSource){0}, &config, &error)
                         ? engine_open(arguments[1], &config.engine, &error)
                         : NULL;
    bool done = engine && task_run(body, engine, &error);
    if (!done)
        fprintf(stderr, "%s\n", error.message);
    engine_close(engine);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
