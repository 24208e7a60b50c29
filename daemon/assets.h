/* The console's files and the OpenAPI description, which scripts/embed compiles in. */
#pragma once

#include <stddef.h>

typedef struct {
    const char *name;
    const unsigned char *bytes;
    size_t size;
} Asset;

/* Ends with one that has no name. */
extern const Asset assets[];
